"""A change as a labelled mark with its interval, placed so that no two labels touch."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.plots.lettering import one_line, width_of, wrap
from parcs_neo.plots.sides import Side
from parcs_neo.plots.style import GREY, INK, p_equals
from parcs_neo.plots.trial_axis import TrialAxis

#: Trial numbers that come from elsewhere, such as a published learning trial, by their labels.
Given = Mapping[str, Sequence[int]]

MARKERS = {"step": "s", "gradual": "^", "unclear": "o"}
FLAG = "†"
# In points: the room for a mark under its label, and that between neighbours and at the ends.
MARK, GAP = 11.0, 4.0
MOST_WITH_P = 4


class Mark(NamedTuple):
    place: int
    first: int
    last: int
    text: str
    colour: str
    marker: str
    filled: bool
    kind: str = "change"
    lane: int = 0
    #: The two ends of the label, on the trial axis.
    start: float = 0.0
    end: float = 0.0


def marks_of(side: Side) -> list[Mark]:
    """The side's changes or, where it has none, its best candidate."""
    changes, axis = side.changes, TrialAxis.of(side.changes.matrix.trials)
    marks = []
    for k, (row, name) in enumerate(
        zip(changes.indices, changes._numbers(changes.trials), strict=True)
    ):
        text = one_line(name) + FLAG * bool(changes.flags[k])
        if len(changes.indices) <= MOST_WITH_P:
            text += f" ({p_equals(changes.p_values[k])})"
        place, first, last = axis.places[[row, *changes.intervals[k]]]
        marker = MARKERS[changes.shapes[k]]
        marks.append(Mark(place, first, last, text, side.colour, marker, changes.significant[k]))
    if not marks and (best := changes.strongest):
        text = f"best: {one_line(changes._numbers([best.trial])[0])} ({p_equals(best.p_value)})"
        place, first, last = axis.places[[best.index, *best.interval]]
        marks.append(Mark(place, first, last, f"None significant; {text}", GREY, "|", False))
    return marks


def given_marks(given: Given, changes: ChangePoints) -> list[Mark]:
    """One that lies beyond the analysed trials is marked at their end, under its own number."""
    axis, marks = TrialAxis.of(changes.matrix.trials), []
    for label, trials in given.items():
        for trial in trials:
            name = changes._numbers([trial])[0] if trial in axis.trials else trial
            place, text = axis.nearest(trial), one_line(f"{label}: {name}")
            marks.append(Mark(place, place, place, text, INK, "v", True, label))
    return marks


def in_lanes(marks: list[Mark], axis: TrialAxis, width: float) -> list[Mark]:
    """The marks on an axis of `width` points.

    A label can slide as long as it stays over its mark. Those that would still touch, or whose
    intervals would, go to different lanes.
    """
    font, point = FontProperties(), axis.span / width
    gap = GAP * point
    left, right = axis.limits[0] + gap / 2, axis.limits[1] - gap / 2
    lanes: list[list[Mark]] = []
    for mark in sorted(marks, key=lambda mark: mark.place):
        text = wrap(mark.text, width - GAP, font)
        length = point * width_of(text, font)
        earliest = min(max(mark.place - length + gap / 2, left), right - length)
        for lane in [*lanes, []]:
            start = max([earliest, *(before.end + gap for before in lane[-1:])])
            if not lane or (
                start <= min(mark.place + gap, right - length) and lane[-1].last + gap < mark.first
            ):
                break
        if not lane:
            lanes.append(lane)
        lane.append(mark._replace(text=text, start=start, end=start + length))
    placed = []
    for number, lane in enumerate(lanes):
        limit = right
        for mark in reversed(lane):
            length = mark.end - mark.start
            start = min(max(mark.start, mark.place - length / 2), limit - length)
            placed.append(mark._replace(lane=number, start=start, end=start + length))
            limit = start - gap
    return sorted(placed, key=lambda mark: mark.place)


def draw_mark(ax: Axes, mark: Mark, y: float, name: str) -> None:
    if mark.kind == "change":
        bar: dict[str, Any] = {"color": mark.colour, "marker": "|", "markersize": 3.5, "lw": 1.0}
        ax.plot([mark.first, mark.last], [y, y], label=f"{name}: interval", **bar)
    look = dot(mark.marker, mark.colour, mark.filled)
    ax.plot(mark.place, y, label=f"{name}: {mark.kind}", **look)
    ax.annotate(
        mark.text,
        ((mark.start + mark.end) / 2, y),
        xytext=(0, 3.5),
        textcoords="offset points",
        ha="center",
        va="bottom",
        color=INK,
        in_layout=False,
    )


def dot(marker: str, colour: str, filled: bool) -> dict[str, Any]:
    face = colour if filled else "white"
    size = 7 if marker == "|" else 4.5
    return {"marker": marker, "markersize": size, "color": colour, "mfc": face, "ls": "none"}
