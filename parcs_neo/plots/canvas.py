"""Where a figure is drawn: on a new one, or in the place that the caller gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec, SubplotSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, offset_copy
from numpy.typing import NDArray

from parcs_neo._errors import InputError
from parcs_neo.plots.style import GREY, SMALL

Panels = NDArray[np.object_]
Place = Axes | Sequence[Axes] | Panels | None
Key = Mapping[str, Artist | tuple[Artist, ...]]

MM_PER_INCH = 25.4
KEY_LINE_MM = 3.6


class Sheet(Figure):
    """A figure that pyplot does not know of. It takes the size of what is drawn on it."""


class Layout(ConstrainedLayoutEngine):
    """Constrained layout that gives the same file every time."""

    def __init__(self) -> None:
        # The rim allows for text, whose size differs a little between formats and resolutions.
        super().__init__(rect=(0.004, 0.012, 0.992, 0.982))

    def execute(self, fig: Figure) -> None:
        super().execute(fig)
        # The solver's last digits vary from run to run, and an SVG file hashes them into its ids.
        for ax in fig.axes:
            if ax.get_in_layout():
                ax.set_position(Bbox(ax.get_position(original=True).get_points().round(6)))
                ax.set_in_layout(True)


def arrange(
    axes: Place,
    size: tuple[float, float],
    n_panels: int = 1,
    cut: Callable[[SubplotSpec], list[SubplotSpec]] | None = None,
) -> list[Axes]:
    """The panels of a figure whose natural `size` is in millimetres.

    One Axes becomes the first panel, and `cut` shares its place out among all of them.
    """
    inches = size[0] / MM_PER_INCH, size[1] / MM_PER_INCH
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.figure(figsize=inches, dpi=150, layout=Layout()).add_subplot()
    panels = list(np.ravel(np.array(axes, dtype=object)))
    if len(panels) not in (1, n_panels) or not all(isinstance(ax, Axes) for ax in panels):
        several = f", whose place is divided, or a list of {n_panels}" if n_panels > 1 else ""
        raise InputError(
            f"`axes` must be one Matplotlib Axes{several}, but got {len(panels)} x "
            f"{type(panels[0]).__name__ if panels else 'nothing'}. Leave it out for a new figure."
        )
    first = panels[0]
    if isinstance(first.figure, Sheet) and len(first.figure.axes) == 1:
        first.figure.set_size_inches(inches)
    if cut and len(panels) < n_panels:
        places = cut(_place_of(first))
        first.set_subplotspec(places[0])
        panels += [first.figure.add_subplot(place) for place in places[1:]]
    for ax in panels:
        dress(ax)
    return panels


def divide(place: SubplotSpec, rows: int, columns: int, **options: Any) -> list[SubplotSpec]:
    grid = place.subgridspec(rows, columns, **options)
    return [grid[cell] for cell in range(rows * columns)]


def _place_of(ax: Axes) -> SubplotSpec:
    left, bottom, right, top = ax.get_position().extents
    whole = GridSpec(1, 1, ax.get_figure(root=True), left, bottom, right, top)
    return ax.get_subplotspec() or whole[0]


def dress(ax: Axes) -> None:
    """Put the style on the Axes itself, since ticks are made later, when it is drawn."""
    family = mpl.rcParams["font.family"]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_linewidth(0.6)
    ax.tick_params(labelsize=SMALL, labelfontfamily=family, length=2.5, width=0.6, pad=2)
    ax.grid(False)
    for axis in ax.xaxis, ax.yaxis:
        axis.labelpad = 3
        for text in axis.label, axis.get_offset_text():
            text.set(fontsize=SMALL, family=family, usetex=False, parse_math=False)


def as_panels(axes: Sequence[Axes]) -> Panels:
    return np.array(axes, dtype=object)


def add_key(ax: Axes, key: Key, *, columns: int, drop: float = 26) -> Legend:
    """A legend that hangs `drop` points below the Axes, where it can hide no data."""
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points")
    legend = ax.legend(
        list(key.values()),
        ["-"] * len(key),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        ncols=columns,
    )
    # Named afterwards, because a legend may skip labels that start with an underscore.
    for text, label in zip(legend.get_texts(), key, strict=True):
        text.set_text(label)
    return legend


def say_empty(ax: Axes, message: str) -> None:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def expect(value: Any, kinds: tuple[type, ...], function: str, source: str) -> None:
    if not isinstance(value, kinds):
        names = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(
            f"{function} draws a {names}, but got {type(value).__name__}. "
            f"Give it the result of {source}."
        )
