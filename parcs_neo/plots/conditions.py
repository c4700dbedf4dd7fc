"""Tuning: the running mean of each condition, and the difference between them."""

from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from parcs_neo._notices import Option
from parcs_neo.adapters.covariates import as_variable
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots import style
from parcs_neo.plots.fitting import number
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import recorded, smoothed, z_scores
from parcs_neo.plots.trial_axis import TrialAxis

MOST_WITH_DOTS = 3


class Conditions(NamedTuple):
    """The variable of tuning as levels. A measurement is cut in two at its median."""

    name: str
    levels: tuple[str, ...]
    codes: Integers

    @property
    def colours(self) -> list[Any]:
        own = style.channel_colours() if style.chosen("axes.prop_cycle") else style.CONDITIONS
        if len(self.levels) <= len(own):
            return list(own[: len(self.levels)])
        return list(mpl.colormaps["viridis"](np.linspace(0, 0.9, len(self.levels))))

    @property
    def width(self) -> float:
        """The s.d. of the running mean's Gaussian, in trials."""
        return float(round(max(3, len(self.codes) / 40) * np.sqrt(len(self.levels) / 2)))


def conditions_of(changes: ChangePoints) -> Conditions | None:
    if changes._conditions is None:
        return None
    cells = changes._conditions.iloc[:, 0]
    name, values, levels = as_variable(cells, changes.matrix.trials, Option("tuning"))
    if not levels:
        middle = np.median(values)
        middle = middle if middle < values.max() else values[values < middle].max()
        values, levels = 1.0 * (values > middle), (f"up to {middle:.3g}", f"over {middle:.3g}")
    return Conditions(one_line(name), tuple(map(one_line, levels)), values.astype(int))


def running_means(changes: ChangePoints, conditions: Conditions, values: Floats) -> Floats:
    """(levels, T, N). They run across the changes, so they show no step that the data lack."""
    own = conditions.codes == np.arange(len(conditions.levels))[:, None]
    return np.array([smoothed(values, rows & recorded(changes), conditions.width) for rows in own])


def differences(changes: ChangePoints, conditions: Conditions) -> tuple[Floats, str]:
    """Each channel's running tuning in z-scores, and what it is the difference of."""
    means = running_means(changes, conditions, z_scores(changes))
    if len(means) == 2:
        first, second = conditions.levels
        return means[1] - means[0], f"{conditions.name}: {second} minus {first}"
    known = np.ma.masked_invalid(means)
    contrasts = known - known.mean(axis=0)
    best = contrasts.std(axis=1).argmax(axis=0)[None, None]
    chosen = np.take_along_axis(contrasts.filled(np.nan), best, axis=0)[0]
    return chosen, f"The {conditions.name} that changes most, minus the mean"


def draw_conditions(ax: Axes, changes: ChangePoints, conditions: Conditions, y: Floats) -> None:
    places = TrialAxis.of(changes.matrix.trials).places
    means = running_means(changes, conditions, y[:, None])[..., 0]
    for code, (level, colour) in enumerate(zip(conditions.levels, conditions.colours, strict=True)):
        if len(means) <= MOST_WITH_DOTS:
            own = conditions.codes == code
            ax.plot(places[own], y[own], color=style.tint(colour, 0.5), **style.dots(ax, len(y)))
        ax.plot(places, means[code], color=colour, zorder=3, label=f"{conditions.name}: {level}")
    ax.margins(y=0.1)
    number(ax.yaxis, 3)


def conditions_key(conditions: Conditions) -> dict[str, Line2D]:
    return {
        f"{conditions.name}: {level}": Line2D([], [], color=colour, linewidth=1.4)
        for level, colour in zip(conditions.levels, conditions.colours, strict=True)
    }
