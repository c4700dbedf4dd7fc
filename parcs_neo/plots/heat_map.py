"""The population as a heat map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots.canvas import dress
from parcs_neo.plots.fitting import Ticks, keep_within, name_rows, row_names
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import spread, z_scores
from parcs_neo.plots.style import INK, colour_map
from parcs_neo.plots.trial_axis import TrialAxis

# Print shows no finer cells than these. More are averaged, or some would be skipped unseen.
MOST_COLUMNS, MOST_ROWS = 700, 350
MOST_NAMED, MOST_NAME_LINES = 12, 3
SILENT: dict[str, Any] = {
    "marker": "v",
    "markersize": 4,
    "color": INK,
    "linestyle": "none",
    "markeredgewidth": 0,
}


def draw_heat_map(ax: Axes, changes: ChangePoints, noun: str) -> None:
    """The z-scored channels, with the largest rise at the strongest change on top."""
    matrix, axis = changes.matrix, TrialAxis.of(changes.matrix.trials)
    n_channels = len(matrix.channels)
    order = np.arange(n_channels)
    label = f"{noun.capitalize()}s" + " and time bins" * (len(set(matrix.units)) < n_channels)
    # With no change there is no sorting: it would draw a step out of noise.
    if len(changes.indices) and n_channels > 1:
        strongest = np.argmin(changes.ranks)
        order = np.argsort(-changes.steps[strongest] / spread(changes), kind="stable")
        label += f", sorted by step at trial {changes.trials[strongest]}"

    wide, high = -(-axis.span // MOST_COLUMNS), -(-n_channels // MOST_ROWS)
    cells = _pooled(z_scores(changes)[:, order], (axis.places - axis.places[0]) // wide)
    cells = _pooled(cells.T, np.arange(n_channels) // high)
    limit = min(float(np.nanpercentile(np.abs(cells), 99)), 3.0) or 1.0
    left = axis.limits[0]
    image = ax.imshow(
        cells,
        cmap=colour_map(),
        vmin=-limit,
        vmax=limit,
        extent=(left, left + cells.shape[1] * wide, len(cells) * high + 0.5, 0.5),
        origin="upper",
        aspect="auto",
        interpolation="nearest",
        interpolation_stage="rgba",
    )
    ax.set(ylim=(n_channels + 0.5, 0.5), ylabel=label)
    names = [one_line(matrix.channels[channel]) for channel in order]
    if n_channels <= MOST_NAMED and all(n.count("\n") < MOST_NAME_LINES for n in row_names(names)):
        name_rows(ax, range(1, n_channels + 1), names)
    else:
        # Row numbers would be read as the units' names.
        ax.set_yticks([])

    bar = ax.inset_axes((1.015, 0, 0.025, 1))
    dress(bar)
    ticks = Ticks(6)
    scale = ax.figure.colorbar(image, cax=bar, extend="both", ticks=ticks)
    pooled = [f"{n} {what}s" for n, what in ((wide, "trial"), (high, "row")) if n > 1]
    scale.set_label("z-score" + f", mean of {' and '.join(pooled)}" * bool(pooled))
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
