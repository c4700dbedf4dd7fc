"""Single channels, trial by trial, with their fitted means."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.learning import LearningCurve, outcome_channel
from parcs_neo.core.drift import slow_fit
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.types import Floats
from parcs_neo.plots.conditions import conditions_of, draw_conditions
from parcs_neo.plots.fitting import name_rows, number
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import drifts, most_changed, recorded, smoothed
from parcs_neo.plots.style import BEHAVIOUR, GREY, INK, SLOW, dots, tint
from parcs_neo.plots.trial_axis import TrialAxis

MOST_WORDS = 8
# The share of its row that one word's proportion takes, from 0 to 1.
ROW_FILL = 0.65
FITTED: dict[str, Any] = {"color": INK, "linewidth": 1.0, "zorder": 3, "label": "Fitted mean"}
SLOW_MEAN: dict[str, Any] = {"color": SLOW, "linewidth": 1.2, "zorder": 2.9, "label": "Slow mean"}
CURVE: dict[str, Any] = {"color": BEHAVIOUR, "zorder": 3.2, "label": "Learning curve"}
BAND: dict[str, Any] = {"color": tint(BEHAVIOUR, 0.18), "linewidth": 0, "label": "Its 90% band"}
CHANCE: dict[str, Any] = {"color": GREY, "lw": 0.6, "ls": (0, (5, 2)), "label": "Chance"}


def shows_slow_mean(changes: ChangePoints) -> bool:
    """Where the test allowed for drift, or should have."""
    allowed = changes.settings.get("drift")
    wanted = allowed or (allowed is False and drifts(changes))
    return bool(wanted) and changes._conditions is None and changes.strongest is not None


def slow_mean(changes: ChangePoints, channel: int) -> Floats:
    """The steps and the drift, fitted together. Wiggles too fine for print are smoothed away."""
    values, rows = changes.matrix.values[:, [channel]], np.flatnonzero(recorded(changes))
    regimes = Regimes(len(values)).plus(*changes.indices).at(rows)
    fit = slow_fit(values[rows], regimes)
    parts = np.split(fit, regimes.places)
    course = [smoothed(part, np.ones(len(part), bool), len(fit) / 150) for part in parts]
    held = np.clip(np.concatenate(course)[:, 0], values.min(), values.max())
    return np.asarray(held[np.maximum(np.searchsorted(rows, range(len(values)), "right") - 1, 0)])


def draw_trace(
    ax: Axes, changes: ChangePoints, channel: int, *, base: float = 0.0, scale: float = 1.0
) -> None:
    """Dots, which no line joins across a dropped trial, and the fit, which jumps at each change."""
    places, rows = TrialAxis.of(changes.matrix.trials).places, changes.indices
    values = base + scale * changes.matrix.values[:, channel]
    if conditions := conditions_of(changes):
        return draw_conditions(ax, changes, conditions, values)
    ax.plot(
        places, values, color=tint(GREY, 1 if len(places) < 300 else 0.7), **dots(ax, len(places))
    )
    fits = [(changes.means[:, channel], FITTED)]
    if shows_slow_mean(changes):
        fits.append((slow_mean(changes, channel), SLOW_MEAN))
    for means, look in fits:
        y = base + scale * np.insert(means, rows, means[rows - 1])
        ax.plot(np.insert(places, rows, places[rows]), y, **look)
    ax.margins(y=0.1)
    number(ax.yaxis, 3)


def _draw_curve(
    ax: Axes, changes: ChangePoints, curve: LearningCurve, base: float, scale: float
) -> None:
    places = TrialAxis.of(changes.matrix.trials).places
    rows = pd.Index(curve.trials).get_indexer(changes.matrix.trials)
    middle, lower, upper = (
        base + scale * y[rows] for y in (curve.probability, curve.lower, curve.upper)
    )
    ax.fill_between(places, lower, upper, zorder=1, **BAND)
    ax.plot(places, middle, **CURVE)
    ax.axhline(base + scale * curve.chance, **CHANCE)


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


def draw_column(ax: Axes, changes: ChangePoints, column: str, curve: LearningCurve | None) -> None:
    """One column of a table: a number, a proportion, or a row of proportions for each word."""
    matrix, channels = changes.matrix, words_of(changes, column)
    outcome = curve and outcome_channel(matrix)
    if len(channels) == 1:
        draw_trace(ax, changes, channels[0])
        if curve and outcome in channels:
            _draw_curve(ax, changes, curve, 0, 1)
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
        if curve and outcome == channel:
            _draw_curve(ax, changes, curve, base, ROW_FILL)
    words = [matrix.channels[channel].removeprefix(column).lstrip(" =:") for channel in channels]
    ax.set_ylim(-0.25, bases[0] + ROW_FILL + 0.25)
    name_rows(ax, list(bases + ROW_FILL / 2), [one_line(word) for word in words])
    ax.tick_params(axis="y", length=0)
    n_words = matrix.units.count(column)
    some = f"\n{len(channels)} of {n_words} values" * (n_words > len(channels))
    ax.set_ylabel(f"{one_line(column)}\n(0 to 1){some}")
