"""The legend and the notes, below a panel, where they can hide no data."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Annotation
from matplotlib.transforms import offset_copy

from parcs_neo.plots.fitting import depth_of, keep_within, needs, size_of
from parcs_neo.plots.lettering import width_of, wrap

Handle = Artist | tuple[Artist, ...]
MOST_COLUMNS = 4


def add_key(ax: Axes, key: Mapping[str, Handle], notes: Sequence[str] = ()) -> None:
    """A legend with as many columns as fit under the panel, and a line for each note."""
    legend = _Key(ax, key)
    legend()
    needs(ax).steps.append(legend)
    if notes:
        note: Annotation = ax.annotate(
            "\n".join(notes),
            (0, 0),
            xycoords=lambda renderer: (ax.get_legend() or ax).get_window_extent(renderer),
            xytext=(0, -4),
            textcoords="offset points",
            va="top",
            fontsize=mpl.rcParams["legend.fontsize"],
        )
        keep_within(ax, note)
        needs(ax).below.append(note)


class _Key:
    """A step that makes the legend anew when it needs another shape."""

    drawn: Legend

    def __init__(self, ax: Axes, key: Mapping[str, Handle]) -> None:
        self.ax, self.key = ax, key
        self.shape: tuple[int, list[str], float] | None = None

    def __call__(self) -> bool:
        ax = self.ax
        # A legend that the user has removed or replaced stays so.
        if self.shape and ax.get_legend() is not self.drawn:
            return False
        shape = *_columns(list(self.key), size_of(ax)[0]), depth_of(ax) + 4 * ax.axison
        if shape == self.shape:
            return False
        n_columns, labels, drop = self.shape = shape
        self.drawn = ax.legend(
            list(self.key.values()),
            ["-"] * len(labels),
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=offset_copy(
                ax.transAxes, ax.get_figure(root=True), y=-drop, units="points"
            ),
            ncols=n_columns,
        )
        # Named afterwards, because a legend may skip labels that start with an underscore.
        for text, label in zip(self.drawn.get_texts(), labels, strict=True):
            text.set_text(label)
        needs(ax).below[:1] = [self.drawn]
        return True


def _columns(labels: list[str], room: float) -> tuple[int, list[str]]:
    """The most columns that fit, and the labels, which are wrapped if even one is too wide."""
    settings = mpl.rcParams
    font = FontProperties(size=settings["legend.fontsize"])
    size = font.get_size_in_points()
    handle = size * (settings["legend.handlelength"] + settings["legend.handletextpad"])
    gap = size * settings["legend.columnspacing"]
    room -= 2 * size * (settings["legend.borderpad"] + settings["legend.borderaxespad"])
    widths = [handle + width_of(label, font) + gap for label in labels]
    for n in range(min(MOST_COLUMNS, len(labels)), 1, -1):
        if sum(column.max() for column in np.array_split(widths, n)) - gap <= room:
            return n, labels
    return 1, [wrap(label, room - handle, font) for label in labels]
