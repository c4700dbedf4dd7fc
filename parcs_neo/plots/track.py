"""Every change of a session on one trial axis, with its interval, shape and flag."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from parcs_neo.plots.sides import Side
from parcs_neo.plots.style import GREY, INK, SINGLE_UNIT, p_equals, plain
from parcs_neo.plots.trial_axis import TrialAxis

MARKERS = {"step": "s", "gradual": "^", "unclear": "o"}
FLAG = "†"
CAPPED_BAR = Path(
    [(-1, -0.3), (-1, 0.3), (-1, 0), (1, 0), (1, -0.3), (1, 0.3)], [Path.MOVETO, Path.LINETO] * 3
)
# About how many letters fit along the axis. Labels that could touch go to different lanes.
LETTERS = 50
MOST_WITH_P = 4
MOST_FLAGS = 4


class Mark(NamedTuple):
    place: int
    first: int
    last: int
    text: str
    colour: str
    marker: str
    filled: bool
    lane: int = 0
    align: str = "center"


def marks_of(side: Side) -> list[Mark]:
    """The side's changes or, where it has none, its best candidate, kept apart in lanes."""
    changes, axis = side.changes, TrialAxis.of(side.changes.matrix.trials)
    marks = []
    for k, row in enumerate(changes.indices):
        text = f"{changes.trials[k]}{FLAG * bool(changes.flags[k])}"
        if len(changes.indices) <= MOST_WITH_P:
            text += f" ({p_equals(changes.p_values[k])})"
        place, first, last = axis.places[[row, *changes.intervals[k]]]
        marker = MARKERS[changes.shapes[k]]
        marks.append(Mark(place, first, last, text, side.colour, marker, changes.significant[k]))
    if not marks and (best := changes.strongest):
        text = f"best: {best.trial} ({p_equals(best.p_value)})"
        place, first, last = axis.places[[best.index, *best.interval]]
        marks.append(Mark(place, first, last, f"None significant; {text}", GREY, "|", False))
    return _in_lanes(marks, axis)


def _in_lanes(marks: list[Mark], axis: TrialAxis) -> list[Mark]:
    (left, right), letter = axis.limits, axis.span / LETTERS
    ends: list[float] = []
    placed = []
    for mark in marks:
        width = letter * len(mark.text)
        start = float(np.clip(mark.place - width / 2, left, right - width))
        align = "left" if start == left else "right" if start == right - width else "center"
        free = (lane for lane, end in enumerate(ends) if end + letter < min(start, mark.first))
        lane = next(free, len(ends))
        ends[lane : lane + 1] = [max(start + width, mark.last)]
        placed.append(mark._replace(lane=lane, align=align))
    return placed


def _height(marks: list[Mark]) -> int:
    return 1 + max((mark.lane for mark in marks), default=0)


def count_lanes(sides: list[Side], unit_changes: pd.DataFrame | None) -> int:
    return sum(_height(marks_of(side)) for side in sides) + _unit_lanes(unit_changes)


def _unit_lanes(unit_changes: pd.DataFrame | None) -> int:
    return 0 if unit_changes is None else 1 + (len(unit_changes) > 4)


def draw_track(ax: Axes, sides: list[Side], unit_changes: pd.DataFrame | None) -> None:
    rows, top = [], 0
    for side in sides:
        marks, axis = marks_of(side), TrialAxis.of(side.changes.matrix.trials)
        for mark in marks:
            _draw_mark(ax, mark, top + mark.lane + 0.72, axis, side.name)
        if not marks:
            _say(ax, "No change", top)
        rows.append((side.name, side.colour, top, _height(marks)))
        top += _height(marks)
    if unit_changes is not None:
        _draw_unit_changes(ax, unit_changes, top, TrialAxis.of(sides[0].changes.matrix.trials))
        rows.append(("Single units", SINGLE_UNIT, top, _unit_lanes(unit_changes)))
        top += _unit_lanes(unit_changes)
    for _, colour, start, height in rows:
        ax.axhspan(start + 0.03, start + height - 0.03, color=colour, alpha=0.07, linewidth=0)
    ax.set_yticks([start + height / 2 for *_, start, height in rows], [row[0] for row in rows])
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_ylim(top, 0)


def _draw_mark(ax: Axes, mark: Mark, y: float, axis: TrialAxis, name: str) -> None:
    ax.plot([mark.first, mark.last], [y, y], label=f"{name}: interval", **_bar(mark.colour))
    ax.plot(mark.place, y, label=f"{name}: change", **_dot(mark.marker, mark.colour, mark.filled))
    x = {"left": axis.limits[0], "center": mark.place, "right": axis.limits[1]}[mark.align]
    ax.annotate(
        mark.text,
        (x, y),
        xytext=({"left": 2, "center": 0, "right": -2}[mark.align], 5),
        textcoords="offset points",
        ha=mark.align,
        va="baseline",
        color=INK,
        in_layout=False,
    )


def _draw_unit_changes(ax: Axes, table: pd.DataFrame, top: int, axis: TrialAxis) -> None:
    if table.empty:
        _say(ax, "No change found unit by unit", top)
        return
    table = table.sort_values("index", kind="stable")
    y = top + _unit_lanes(table) * (0.1 + 0.8 * (np.arange(len(table)) + 0.5) / len(table))
    first, last = (axis.place_of(table[end].to_numpy()) for end in ("first_trial", "last_trial"))
    ax.hlines(y, first, last, color=SINGLE_UNIT, linewidth=0.5, alpha=0.6)
    for shape, marker in MARKERS.items():
        chosen = (table["shape"] == shape).to_numpy()
        look: dict[str, Any] = _dot(marker, SINGLE_UNIT, True) | {
            "markersize": 2.4,
            "markeredgewidth": 0,
        }
        ax.plot(
            axis.places[table["index"][chosen]], y[chosen], label="Single units: change", **look
        )


def _say(ax: Axes, text: str, top: int) -> None:
    ax.text(0.5, top + 0.5, text, transform=ax.get_yaxis_transform(), ha="center", va="center")


def _bar(colour: str) -> dict[str, Any]:
    return {"color": colour, "marker": "|", "markersize": 3.5, "linewidth": 1.0}


def _dot(marker: str, colour: str, filled: bool) -> dict[str, Any]:
    face = colour if filled else "white"
    size = 7 if marker == "|" else 4.5
    return {"marker": marker, "markersize": size, "color": colour, "mfc": face, "ls": "none"}


def track_key(sides: list[Side], unit_changes: pd.DataFrame | None) -> dict[str, Line2D]:
    shapes = {shape for side in sides for shape in side.changes.shapes}
    shapes |= set() if unit_changes is None else set(unit_changes["shape"])
    capped = Line2D([], [], marker=CAPPED_BAR, markersize=12, color=INK, linestyle="none")
    key = {"95% interval": capped} if any(map(marks_of, sides)) else {}
    for shape, marker in MARKERS.items():
        if shape in shapes:
            label = "Shape unclear" if shape == "unclear" else shape.capitalize()
            key[label] = Line2D([], [], **_dot(marker, INK, True))
    if not all(side.changes.significant.all() for side in sides):
        key["Open: not significant"] = Line2D([], [], **_dot("o", INK, False))
    return key


def flag_notes(sides: list[Side]) -> list[str]:
    """A line for each flagged change."""
    notes = [
        plain(f"{FLAG} {side.label} at trial {trial}: {flag}", 104)
        for side in sides
        for trial, flag in zip(side.changes.trials, side.changes.flags, strict=True)
        if flag
    ]
    if len(notes) > MOST_FLAGS:
        more = len(notes) - MOST_FLAGS + 1
        notes[MOST_FLAGS - 1 :] = [f"{FLAG} {more} more are flagged: see the table of changes"]
    return notes
