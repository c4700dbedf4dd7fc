"""Every change of a session on one trial axis, with its interval, shape and flag."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path

from parcs_neo.plots.fitting import needs, size_of
from parcs_neo.plots.lettering import height_of, one_line, width_of, wrap
from parcs_neo.plots.sides import Side
from parcs_neo.plots.style import GREY, INK, SINGLE_UNIT, p_equals, points, tint
from parcs_neo.plots.trial_axis import TrialAxis

MARKERS = {"step": "s", "gradual": "^", "unclear": "o"}
FLAG = "†"
CAPPED_BAR = Path(
    [(-1, -0.3), (-1, 0.3), (-1, 0), (1, 0), (1, -0.3), (1, 0.3)], [Path.MOVETO, Path.LINETO] * 3
)
# In points: the room for a mark under its label, and that between neighbours and at the ends.
MARK, GAP = 11.0, 4.0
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
    """The side's changes or, where it has none, its best candidate."""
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
    return marks


def _in_lanes(marks: list[Mark], axis: TrialAxis, width: float) -> list[Mark]:
    """The marks on an axis of `width` points. Those that could touch go to different lanes."""
    (left, right), point, font = axis.limits, axis.span / width, FontProperties()
    left, right = left + point * GAP / 2, right - point * GAP / 2
    ends: list[float] = []
    placed = []
    for mark in marks:
        text = wrap(mark.text, width - GAP, font)
        length = point * width_of(text, font)
        start = float(np.clip(mark.place - length / 2, left, right - length))
        align = "left" if start == left else "right" if start == right - length else "center"
        free = (n for n, end in enumerate(ends) if end + point * GAP < min(start, mark.first))
        lane = next(free, len(ends))
        ends[lane : lane + 1] = [max(start + length, mark.last)]
        placed.append(mark._replace(text=text, lane=lane, align=align))
    return placed


def draw_track(ax: Axes, sides: list[Side], unit_changes: pd.DataFrame | None) -> None:
    track = _Track(ax, sides, unit_changes)
    track()
    needs(ax).steps.append(track)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


class _Track:
    """A step that draws the marks anew when the panel's width moves them to other lanes.

    The y axis counts points down from the top, as they are when the panel has its least height.
    """

    def __init__(self, ax: Axes, sides: list[Side], unit_changes: pd.DataFrame | None) -> None:
        self.ax, self.sides, self.unit_changes = ax, sides, unit_changes
        self.axes = [TrialAxis.of(side.changes.matrix.trials) for side in sides]
        self.state: object = None
        self.drawn: list[Artist] = []

    def __call__(self) -> bool:
        width = max(size_of(self.ax)[0], 10 * GAP)
        marks = [
            _in_lanes(marks_of(side), axis, width)
            for side, axis in zip(self.sides, self.axes, strict=True)
        ]
        no_unit = wrap("No change found unit by unit", width, FontProperties())
        if (marks, no_unit) == self.state:
            return False
        self.state = marks, no_unit
        for artist in self.drawn:
            artist.remove()
        others = set(self.ax.get_children())
        self._draw(marks, no_unit)
        self.drawn = [artist for artist in self.ax.get_children() if artist not in others]
        return True

    def _draw(self, marks_by_side: list[list[Mark]], no_unit: str) -> None:
        ax, font, table = self.ax, FontProperties(), self.unit_changes
        lowest = MARK + 1.25 * max(points("ytick.labelsize"), points("font.size"))
        rows, top = [], 0.0
        for side, axis, marks in zip(self.sides, self.axes, marks_by_side, strict=True):
            lane = max([lowest, *(MARK + height_of(mark.text, font) for mark in marks)])
            for mark in marks:
                _draw_mark(ax, mark, top + lane * (mark.lane + 1) - MARK / 2, axis, side.name)
            if not marks:
                _say(ax, "No change", top + lane / 2)
            height = lane * (1 + max((mark.lane for mark in marks), default=0))
            rows.append((side.name, side.colour, top, height))
            top += height
        if table is not None:
            height = lowest * (1 + (len(table) > 4))
            if table.empty:
                height = max(height, GAP + height_of(no_unit, font))
                _say(ax, no_unit, top + height / 2)
            else:
                _draw_unit_changes(ax, table, top, height, self.axes[0])
            rows.append(("Single units", SINGLE_UNIT, top, height))
            top += height
        for _, colour, start, height in rows:
            ax.axhspan(start + 0.6, start + height - 0.6, color=tint(colour, 0.07), linewidth=0)
        ax.set_yticks([start + height / 2 for *_, start, height in rows], [row[0] for row in rows])
        ax.set_ylim(top, 0)
        needs(ax).least = top


def _draw_mark(ax: Axes, mark: Mark, y: float, axis: TrialAxis, name: str) -> None:
    ax.plot([mark.first, mark.last], [y, y], label=f"{name}: interval", **_bar(mark.colour))
    ax.plot(mark.place, y, label=f"{name}: change", **_dot(mark.marker, mark.colour, mark.filled))
    x = {"left": axis.limits[0], "center": mark.place, "right": axis.limits[1]}[mark.align]
    ax.annotate(
        mark.text,
        (x, y),
        xytext=({"left": GAP / 2, "center": 0, "right": -GAP / 2}[mark.align], 3.5),
        textcoords="offset points",
        ha=mark.align,
        va="bottom",
        color=INK,
        in_layout=False,
    )


def _draw_unit_changes(
    ax: Axes, table: pd.DataFrame, top: float, height: float, axis: TrialAxis
) -> None:
    table = table.sort_values("index", kind="stable")
    y = top + height * (0.1 + 0.8 * (np.arange(len(table)) + 0.5) / len(table))
    first, last = (axis.place_of(table[end].to_numpy()) for end in ("first_trial", "last_trial"))
    ax.hlines(y, first, last, color=tint(SINGLE_UNIT, 0.6), linewidth=0.5)
    for shape, marker in MARKERS.items():
        chosen = (table["shape"] == shape).to_numpy()
        look: dict[str, Any] = _dot(marker, SINGLE_UNIT, True) | {
            "markersize": 2.4,
            "markeredgewidth": 0,
        }
        ax.plot(
            axis.places[table["index"][chosen]], y[chosen], label="Single units: change", **look
        )


def _say(ax: Axes, text: str, y: float) -> None:
    across = ax.get_yaxis_transform()
    ax.text(0.5, y, text, transform=across, ha="center", va="center", in_layout=False)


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
        one_line(f"{FLAG} {side.label} at trial {trial}: {flag}")
        for side in sides
        for trial, flag in zip(side.changes.trials, side.changes.flags, strict=True)
        if flag
    ]
    if len(notes) > MOST_FLAGS:
        more = len(notes) - MOST_FLAGS + 1
        notes[MOST_FLAGS - 1 :] = [f"{FLAG} {more} more are flagged: see the table of changes"]
    return notes
