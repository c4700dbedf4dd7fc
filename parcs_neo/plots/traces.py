"""Single channels, trial by trial, with their fitted means."""

import re

import numpy as np
from matplotlib.axes import Axes

from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.plots.fitting import name_rows, number
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import most_changed
from parcs_neo.plots.style import GREY, INK, dense, tint
from parcs_neo.plots.trial_axis import TrialAxis

MOST_WORDS = 8
# The share of its row that one word's proportion takes, from 0 to 1.
ROW_FILL = 0.65


def draw_trace(
    ax: Axes, changes: ChangePoints, channel: int, *, base: float = 0.0, scale: float = 1.0
) -> None:
    """Dots, which no line joins across a dropped trial, and the fit, which jumps at each change."""
    places, rows = TrialAxis.of(changes.matrix.trials).places, changes.indices
    ax.plot(
        places,
        base + scale * changes.matrix.values[:, channel],
        linestyle="none",
        marker="o",
        markersize=float(np.clip(22 / np.sqrt(len(places)), 1.2, 2.6)),
        markeredgewidth=0,
        color=GREY,
        label="Single trial",
        **dense(ax, len(places), 1500, 0.15),
    )
    means = base + scale * changes.means[:, channel]
    ax.plot(
        np.insert(places, rows, places[rows]),
        np.insert(means, rows, means[rows - 1]),
        color=INK,
        linewidth=1.2,
        zorder=3,
        label="Fitted mean",
    )
    ax.margins(y=0.1)
    number(ax.yaxis, 3)


def words_of(changes: ChangePoints, column: str) -> list[int]:
    """The channels of one column of a table: one, or one for each of its commonest words."""
    matrix = changes.matrix
    channels = [channel for channel, unit in enumerate(matrix.units) if unit == column]
    return sorted(sorted(channels, key=lambda c: -matrix.values[:, c].mean())[:MOST_WORDS])


def columns_of(changes: ChangePoints, most: int) -> list[str]:
    """The columns that change most, in the table's order."""
    units = changes.matrix.units
    chosen = list(dict.fromkeys(units[channel] for channel in most_changed(changes)))[:most]
    return sorted(chosen, key=units.index)


def meanings(coding: str, column: str) -> tuple[str, str]:
    """The words behind 1 and 0, without which a curve of choices could be read upside down."""
    parts = coding.split("; ")
    own = [part for part in parts if len(parts) == 1 or part.startswith(f"{column}: ")]
    text = own[0].removeprefix(column) if own else ""
    found = re.search(r": (.+) = 1, (.+) = 0(, with .*)?$", text)
    return (one_line(found[1]), one_line(found[2])) if found else ("1", "0")


def draw_column(ax: Axes, changes: ChangePoints, column: str) -> None:
    """One column of a table: a number, a proportion, or a row of proportions for each word."""
    matrix, channels = changes.matrix, words_of(changes, column)
    if len(channels) == 1:
        draw_trace(ax, changes, channels[0])
        label = one_line("Column " * column.isdigit() + column)
        if np.isin(matrix.values[:, channels[0]], (0, 1)).all():
            one, zero = meanings(matrix.coding, column)
            name_rows(ax, [0, 0.5, 1], [zero, "0.5", one])
            label += "\n(proportion)"
        ax.set_ylabel(label)
        return
    bases = np.arange(len(channels))[::-1]
    for base, channel in zip(bases, channels, strict=True):
        ax.axhspan(base, base + ROW_FILL, color=tint(GREY, 0.12), linewidth=0)
        draw_trace(ax, changes, channel, base=base, scale=ROW_FILL)
    words = [matrix.channels[channel].removeprefix(column).lstrip(" =:") for channel in channels]
    ax.set_ylim(-0.25, bases[0] + ROW_FILL + 0.25)
    name_rows(ax, list(bases + ROW_FILL / 2), [one_line(word) for word in words])
    ax.tick_params(axis="y", length=0)
    n_words = matrix.units.count(column)
    some = f"\n{len(channels)} of {n_words} values" * (n_words > len(channels))
    ax.set_ylabel(f"{one_line(column)}\n(0 to 1){some}")
