"""One session: the paper's Figure 9A and 9B."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from parcs_neo._errors import InputError
from parcs_neo._labels import counted
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.results import SessionResult
from parcs_neo.plots import style
from parcs_neo.plots.canvas import (
    KEY_LINE_MM,
    Panels,
    Place,
    add_key,
    arrange,
    as_panels,
    divide,
    expect,
)
from parcs_neo.plots.heat_map import SILENT, draw_heat_map
from parcs_neo.plots.sides import Side, change_key, mark_changes, sides_of, took_part
from parcs_neo.plots.traces import columns_of, draw_column, words_of
from parcs_neo.plots.track import count_lanes, draw_track, flag_notes, track_key
from parcs_neo.plots.trial_axis import TrialAxis
from parcs_neo.plots.units import OWN_CHANGE, choose_units, draw_units

N_UNITS = 6
MOST_COLUMNS = 4
KEY_COLUMNS = 4
# Heights in millimetres.
HEAT_MAP, TRACE, WORD, LANE, UNIT, TITLE, TRIAL_LABELS = 50, 23, 7, 7.5, 17, 7, 8


@style.styled()
def plot_session(
    session: SessionResult | ChangePoints, *, n_units: int = N_UNITS, axes: Place = None
) -> Panels:
    """Draw a session's population, its behaviour and their changes (the paper's Figure 9A and B).

    A change is drawn at the first trial of its new regime. Trials that were not analysed leave a
    gap. The heat map is sorted by the step at the strongest change, which makes even a chance
    step look orderly: judge a change by its p-value.

    Parameters
    ----------
    session : SessionResult or ChangePoints
    n_units : int
        How many of the units that change most get a panel of their own.
    axes : matplotlib Axes, or a list of them, optional
        One Axes, whose place is divided among the panels, or one for each panel.

    Returns
    -------
    array of matplotlib Axes
        Those that apply of: the heat map, each column of behaviour, the changes, each unit, and
        the legend.

    Examples
    --------
    >>> from parcs_neo import detect_changes, plot_session
    >>> trace, changes, legend = plot_session(detect_changes([0] * 12 + [5] * 8))
    >>> changes.get_xlabel()
    'Trial'
    """
    expect(session, (SessionResult, ChangePoints), "plot_session", "analyse_session")
    if not isinstance(n_units, int | np.integer) or n_units < 0:
        raise InputError(f"n_units is {n_units!r}. Give a whole number of units, 0 or more.")
    figure = SessionFigure(session, n_units)
    panels = arrange(axes, (style.PAGE, figure.height), figure.n_panels, figure.cut)
    figure.draw(panels)
    return as_panels(panels)


@dataclass(frozen=True)
class SessionFigure:
    """Which panels a session needs, where they go, and what is drawn in them."""

    result: SessionResult | ChangePoints
    n_units: int = N_UNITS

    @cached_property
    def sides(self) -> list[Side]:
        return sides_of(self.result)

    @cached_property
    def population(self) -> Side | None:
        """The side that gets a heat map: the neurons, or a bare series of many channels."""
        side = self.sides[0]
        many = side.name == "Series" and len(set(side.changes.matrix.units)) > MOST_COLUMNS
        return side if side.name == "Neurons" or many else None

    @cached_property
    def columns(self) -> list[str]:
        side = self.sides[-1]
        return [] if side is self.population else columns_of(side.changes, MOST_COLUMNS)

    @property
    def unit_changes(self) -> pd.DataFrame | None:
        return self.result.unit_changes if isinstance(self.result, SessionResult) else None

    @cached_property
    def units(self) -> list[int]:
        if self.population is None:
            return []
        return choose_units(self.population.changes, self.unit_changes, self.n_units)

    @cached_property
    def rows(self) -> list[float]:
        """The heights of the panels that share the trial axis."""
        words = [len(words_of(self.sides[-1].changes, column)) for column in self.columns]
        rows: list[float] = [max(TRACE, WORD * n) for n in words]
        rows.append(LANE * count_lanes(self.sides, self.unit_changes))
        if self.population is None:
            return [1.4 * height for height in rows[:-1]] + rows[-1:]
        beside_units = UNIT * len(self.units) - sum(rows) - TITLE * (len(rows) + 1)
        n_channels = len(self.population.changes.matrix.channels)
        return [max(min(HEAT_MAP, 22 + 4 * n_channels), beside_units), *rows]

    @cached_property
    def key(self) -> dict[str, Any]:
        key: dict[str, Any] = change_key(self.sides) | track_key(self.sides, self.unit_changes)
        if self.columns or self.units:
            key["Single trial"] = Line2D([], [], color=style.GREY, marker="o", ms=2, ls="none")
            key["Fitted mean"] = Line2D([], [], color=style.INK, linewidth=1.6)
        if self.units and self.unit_changes is not None and len(self.unit_changes):
            key["Change found unit by unit"] = Line2D([], [], **OWN_CHANGE)
        if self.population and len(self.population.changes.silent_trials):
            key["Silent trial"] = Line2D([], [], **SILENT)
        if self.population and TrialAxis.of(self.population.changes.matrix.trials).has_gaps:
            key["Trial not analysed"] = Patch(color=style.MISSING, linewidth=0)
        return key

    @cached_property
    def notes(self) -> list[str]:
        notes = flag_notes(self.sides)
        part = took_part(self.sides[0].changes)
        if part.any() and not part[self.units].all():
            notes.append("n.s.: no significant part in the changes of the population.")
        for side in self.sides:
            if side.changes.bound_reached:
                notes.append(f"{side.name}: the search ended at max_changes, so there may be more.")
        if self.sides[0].changes.settings["method"] == "paper":
            notes.append("The p-values are those of the published test, and are too small.")
        return notes

    @property
    def n_panels(self) -> int:
        return len(self.rows) + len(self.units) + 1

    @property
    def height(self) -> float:
        key_lines = -(-len(self.key) // KEY_COLUMNS) + len(self.notes)
        return sum(self.rows) + TITLE * len(self.rows) + TRIAL_LABELS + KEY_LINE_MM * key_lines + 4

    def cut(self, place: SubplotSpec) -> list[SubplotSpec]:
        # The legend hangs below a panel of next to no height, and the layout makes room for it.
        body, key = divide(place, 2, 1, height_ratios=[1000, 1], hspace=0)
        units = []
        if self.units:
            body, right = divide(body, 1, 2, width_ratios=[2.45, 1], wspace=0.02)
            units = divide(right, max(len(self.units), 2), 1)[: len(self.units)]
        return [*divide(body, len(self.rows), 1, height_ratios=self.rows), *units, key]

    def draw(self, panels: list[Axes]) -> None:
        stack, units, key = panels[: len(self.rows)], panels[len(self.rows) : -1], panels[-1]
        name = f"{style.plain(self.result.name, 28)}: " if hasattr(self.result, "name") else ""
        if self.population:
            changes = self.population.changes
            noun = "unit" if self.population.name == "Neurons" else "channel"
            draw_heat_map(stack[0], changes, noun)
            mark_changes(stack[0], self.sides, halo=True)
            stack[0].set_title(name + counted(len(set(changes.matrix.units)), noun))
            draw_units(units, self.units, self.sides, self.unit_changes)
        traces, side = stack[bool(self.population) : -1], self.sides[-1]
        for ax, column in zip(traces, self.columns, strict=True):
            draw_column(ax, side.changes, column)
            mark_changes(ax, self.sides)
        if traces:
            n_columns = len(set(side.changes.matrix.units))
            some = f" ({len(traces)} of {n_columns} columns)" * (n_columns > len(traces))
            traces[0].set_title(name * (not self.population) + side.name + some)
        draw_track(stack[-1], self.sides, self.unit_changes)
        stack[-1].set_title("Changes")

        axis = TrialAxis.of(self.sides[0].changes.matrix.trials)
        for ax in panels[:-1]:
            ax.set_xlim(axis.limits)
            axis.number(ax.xaxis, 22 if ax in units else 56)
            last = ax is stack[-1] or ax in units[-1:]
            ax.tick_params(labelbottom=last)
            ax.set_xlabel(axis.label if last else "")
        self._draw_key(key)

    def _draw_key(self, ax: Axes) -> None:
        ax.set_axis_off()
        legend = add_key(ax, self.key, columns=KEY_COLUMNS, drop=0)
        if self.notes:
            ax.annotate(
                "\n".join(self.notes),
                (0, 0),
                xycoords=legend,
                xytext=(0, -4),
                textcoords="offset points",
                va="top",
                linespacing=1.4,
            )
