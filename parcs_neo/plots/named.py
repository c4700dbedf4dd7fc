"""A standard figure with its file's name and its caption, made without pyplot or a display."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from parcs_neo.plots.canvas import Sheet, drawing


class NamedFigure(NamedTuple):
    name: str
    #: None for a figure that only combines others, which the report shows in its place.
    caption: str | None
    figure: Figure


def made(name: str, caption: str | None, draw: Callable[[Axes], Any]) -> NamedFigure:
    # Laid out once and for all: every format then shows the same, and is drawn only once.
    figure = Sheet(dpi=150)
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    drawing(draw)(figure.add_subplot())
    return NamedFigure(name, caption, figure)
