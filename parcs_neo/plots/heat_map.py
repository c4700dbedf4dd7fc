"""The population as a heat map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots.canvas import dress
from parcs_neo.plots.conditions import conditions_of, differences
from parcs_neo.plots.fitting import Ticks, keep_within, name_rows, row_names
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import DOTTED, Side, spread, z_scores
from parcs_neo.plots.style import INK, colour_map
from parcs_neo.plots.trial_axis import TrialAxis

# Print shows no finer cells than these. More are averaged, or some would be skipped unseen.
MOST_COLUMNS, MOST_ROWS = 350, 350
MOST_NAMED, MOST_NAME_LINES = 12, 3
SILENT: dict[str, Any] = {
    "marker": "v",
    "markersize": 4,
    "color": INK,
    "linestyle": "none",
    "markeredgewidth": 0,
}


def _sorted_cells(changes: ChangePoints) -> tuple[Floats, Integers, str]:
    """What is shown of each trial and channel, the channels' order, and what the values are."""
    conditions = conditions_of(changes)
    values, what = differences(changes, conditions) if conditions else (z_scores(changes), "")
    # With no change there is no sorting: it would draw a step out of noise.
    steps = np.zeros(values.shape[1])
    if len(changes.indices):
        strongest = np.argmin(changes.ranks)
        steps = changes.steps[strongest] / spread(changes)
        if conditions:
            regimes = np.split(np.nan_to_num(values), changes.indices)
            steps = regimes[strongest + 1].mean(axis=0) - regimes[strongest].mean(axis=0)
    order = np.argsort(-steps, kind="stable")
    return values[:, order], order, f"{what} (z-score)" if what else "z-score"


def _draw_cells(
    ax: Axes, parts: list[Floats], axis: TrialAxis, edges: Floats
) -> tuple[AxesImage, list[str]]:
    """An image of each part between two edges, all on one scale; and what a cell pools."""
    wide = -(-axis.span // MOST_COLUMNS)
    highs = [-(-part.shape[1] * len(parts) // MOST_ROWS) for part in parts]
    grids = [
        _pooled(_pooled(part, (axis.places - axis.places[0]) // wide).T, np.arange(n) // high)
        for part, high in zip(parts, highs, strict=True)
        for n in [part.shape[1]]
    ]
    sizes = np.abs(np.nan_to_num(np.concatenate(grids)))
    limit, left = min(float(np.percentile(sizes, 99)), 3.0) or 1.0, axis.limits[0]
    for cells, top, bottom in zip(grids, edges, edges[1:], strict=False):
        image = ax.imshow(
            cells,
            cmap=colour_map(),
            vmin=-limit,
            vmax=limit,
            extent=(left, left + cells.shape[1] * wide, bottom, top),
            origin="upper",
            aspect="auto",
            interpolation="nearest",
            interpolation_stage="rgba",
        )
    ax.set_ylim(edges[-1], edges[0])
    rows = f"{'up to ' * (len(set(highs)) > 1)}{max(highs)} rows"
    return image, [f"{wide} trials"] * (wide > 1) + [rows] * (max(highs) > 1)


def _draw_populations(ax: Axes, populations: list[Side], edges: Floats) -> None:
    """Each band's name, and its own changes."""
    for side, top, bottom in zip(populations, edges, edges[1:], strict=False):
        changes = side.changes
        places = TrialAxis.of(changes.matrix.trials).places[changes.indices]
        dashes: Any = ["-" if sure else DOTTED for sure in changes.significant] or "-"
        ax.vlines(places, top, bottom, color="white", linewidth=2.2, zorder=2.4)
        ax.vlines(places, top, bottom, side.colour, dashes, label=side.label, lw=1, zorder=2.45)
    for edge in edges[1:-1]:
        ax.axhline(edge, color="white", linewidth=1.5, zorder=2.6)
    names = [f"{side.name} ({len(set(side.changes.matrix.units))})" for side in populations]
    name_rows(ax, list(edges[1:] - 0.5), [one_line(name) for name in names])
    ax.tick_params(axis="y", length=0)


def draw_heat_map(ax: Axes, changes: ChangePoints, noun: str, populations: list[Side]) -> None:
    """The z-scored channels, with the largest rise at the strongest change on top.

    `populations` each get a band, which is sorted by their own change.
    """
    matrix, axis = changes.matrix, TrialAxis.of(changes.matrix.trials)
    n_channels, shown = len(matrix.channels), [side.changes for side in populations] or [changes]
    parts, orders, whats = zip(*map(_sorted_cells, shown), strict=True)
    edges = 0.5 + (np.arange(len(shown) + 1.0) if populations else np.array([0, n_channels]))
    image, pooled = _draw_cells(ax, list(parts), axis, edges)
    label = f"{noun.capitalize()}s" + " and time bins" * (len(set(matrix.units)) < n_channels)
    names = [one_line(shown[0].matrix.channels[channel]) for channel in orders[0]]
    if populations:
        _draw_populations(ax, populations, edges)
        label += ", sorted by step where there is one" * any(len(own.indices) for own in shown)
    else:
        if len(changes.indices) and n_channels > 1:
            strongest = changes._name(changes.indices[np.argmin(changes.ranks)])
            label += f", sorted by step at {one_line(strongest)}"
        short = all(name.count("\n") < MOST_NAME_LINES for name in row_names(names))
        if n_channels <= MOST_NAMED and short:
            name_rows(ax, range(1, n_channels + 1), names)
        else:
            # Row numbers would be read as the units' names.
            ax.set_yticks([])
    ax.set_ylabel(label)

    bar = ax.inset_axes((1.015, 0, 0.025, 1))
    dress(bar)
    ticks = Ticks(6)
    scale = ax.figure.colorbar(image, cax=bar, extend="both", ticks=ticks)
    pooled = [] if changes._conditions is not None else pooled
    scale.set_label(whats[0] + f", mean of {' and '.join(pooled)}" * bool(pooled))
    keep_within(ax, bar.yaxis.label, upright=True)
    bar.spines["outline"].set_linewidth(0.4)

    if len(changes.silent_trials):
        silent = axis.place_of(changes.silent_trials)
        top = ax.get_xaxis_transform()
        ax.plot(silent, np.ones(len(silent)), transform=top, clip_on=False, zorder=4, **SILENT)
        ax.lines[-1].set(label="Silent trial", in_layout=False)


def _pooled(rows: Floats, groups: Integers) -> Floats:
    """The mean of each group of neighbouring rows. A group with no row is NaN, never zero."""
    present, starts, sizes = np.unique(groups, return_index=True, return_counts=True)
    means = np.full((groups[-1] + 1, rows.shape[1]), np.nan)
    means[present] = np.add.reduceat(rows, starts) / sizes[:, None]
    return means
