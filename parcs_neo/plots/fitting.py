"""What a panel does when its size is known: wrap its text, and say how high it has to be.

Titles and axis labels need no more than `set_title` and the like. Lengths are in points.
"""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from parcs_neo.plots import style
from parcs_neo.plots.lettering import LINE, height_of, longest_word, width_of, wrap

# The widest name beside an axis, and the longest upright label that a panel grows for, in letters.
NAME_WIDTH, LABEL_LENGTH = 8, 16


class Fitting(Artist):
    """A panel's needs. It is an invisible artist, so that it lives and dies with the panel."""

    def __init__(self, ax: Axes, height: float) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self.ax = ax
        #: The height that suits the data, and that below which text would collide.
        self.height, self.least = height, 0.0
        #: Each is called whenever the panel may have a new size, and says if it changed anything.
        self.steps: list[Callable[[], bool]] = []
        #: What hangs below the x axis: the legend, and then the notes.
        self.below: list[Artist] = []
        self.title = ax.set_title(ax.get_title("left"), loc="left")
        self.title.set(family=mpl.rcParams["font.family"], usetex=False, parse_math=False)
        self._settings = style.in_force()
        self._ylabel = Wrapped(ax.yaxis.label, lambda: size_of(ax)[1])
        self.steps.append(self._ylabel)
        self.steps += [Wrapped(t, lambda: size_of(ax)[0]) for t in (self.title, ax.xaxis.label)]
        ax.add_artist(self)

    def refit(self) -> bool:
        with style.overriding(self._settings):
            changed = [step() for step in self.steps]
        return any(changed)

    def heights(self) -> tuple[float, float, float]:
        """The data's best and least height, and that of the text above and below them."""
        ax, label, font = self.ax, self._ylabel.whole, self.ax.yaxis.label.get_fontproperties()
        for_label = max(longest_word(label, font), width_of(label, font) / 2.5)
        least = max(self.least, min(for_label, LABEL_LENGTH * font.get_size_in_points()), 1.0)
        title = height_of(self.title.get_text(), self.title.get_fontproperties())
        present = [artist for artist in self.below if artist.figure]
        hanging = sum(_points(ax, artist.get_window_extent().height) + 4 for artist in present)
        return self.height, least, title + 3 * bool(title) + depth_of(ax) + hanging + 6


def fitting_of(ax: Axes) -> Fitting | None:
    return next((artist for artist in ax.artists if isinstance(artist, Fitting)), None)


def needs(ax: Axes) -> Fitting:
    return fitting_of(ax) or Fitting(ax, 0)


def size_of(ax: Axes) -> tuple[float, float]:
    return _points(ax, ax.bbox.width), _points(ax, ax.bbox.height)


def _points(ax: Axes, pixels: float) -> float:
    return 72 * pixels / ax.figure.dpi


def depth_of(ax: Axes) -> float:
    """How far the numbers and the label reach below a panel."""
    if not ax.axison:
        return 0.0
    tick: Any = ax.xaxis.majorTicks[0]
    label = ax.xaxis.label
    numbers = tick.get_pad() + height_of("0", tick.label1.get_fontproperties())
    words = height_of(label.get_text(), label.get_fontproperties())
    depth = tick.get_tick_padding() + numbers * tick.label1.get_visible()
    return float(depth + words + ax.xaxis.labelpad * bool(words))


class Wrapped:
    """A step that wraps a text to its room. A text that someone has set since is taken over."""

    def __init__(self, text: Text, room: Callable[[], float]) -> None:
        self.text, self.room = text, room
        self.whole = self.shown = ""

    def __call__(self) -> bool:
        before = self.text.get_text()
        if before != self.shown:
            self.whole = before
        self.shown = wrap(self.whole, self.room(), self.text.get_fontproperties())
        self.text.set_text(self.shown)
        return self.shown != before


def keep_within(ax: Axes, text: Text, share: float = 1.0, *, upright: bool = False) -> None:
    """Wrap a text to a share of the panel's width or, if it is upright, its height."""
    needs(ax).steps.append(Wrapped(text, lambda: share * size_of(ax)[upright]))


def row_names(names: Sequence[str]) -> list[str]:
    """Names as they stand beside an axis."""
    font = FontProperties(size=mpl.rcParams["ytick.labelsize"])
    room = min(NAME_WIDTH * font.get_size_in_points(), 1.2 * NAME_WIDTH * style.SMALL)
    return [wrap(name, room, font) for name in names]


def name_rows(ax: Axes, places: Sequence[float], names: Sequence[str]) -> None:
    """Names in place of the numbers on the y axis, whose limits must be set by now."""
    names = row_names(names)
    ax.set_yticks(places, names, parse_math=False, usetex=False)
    font = FontProperties(size=mpl.rcParams["ytick.labelsize"])
    heights, span = np.array([height_of(name, font) for name in names]), np.ptp(ax.get_ylim())
    apart = (heights[1:] + heights[:-1]) / 2 * span / np.abs(np.diff(places))
    needs(ax).least = max(needs(ax).least, *heights, *apart)


class Ticks(MaxNLocator):
    """Round numbers: up to `most` steps, and fewer where their labels would touch."""

    def __init__(self, most: int, **options: Any) -> None:
        super().__init__(most, steps=[1, 2, 5, 10], **options)
        self.most = most

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        upright, font = axis.axis_name == "y", axis.majorTicks[0].label1.get_fontproperties()
        size, length = font.get_size_in_points(), size_of(axis.axes)[upright]

        def fit(ticks: Any) -> bool:
            labels = [""] if upright else axis.get_major_formatter().format_ticks(ticks)
            room = LINE * size if upright else width_of("\n".join(labels), font) + 0.6 * size
            return len(ticks) < 2 or length * (ticks[1] - ticks[0]) >= room * (high - low)

        for n_steps in range(self.most, 0, -1):
            self.set_params(nbins=n_steps)
            ticks = np.asarray(super().__call__())
            if fit(ticks):
                return ticks
        # It takes two numbers to make a scale.
        shown = ticks[(ticks >= low) & (ticks <= high)]
        return shown[[0, -1]] if len(shown) > 1 and fit(shown[[0, -1]]) else shown[:1]


def number(axis: Axis, most: int, *, whole: bool = False, **options: Any) -> None:
    """Plain numbers on an axis. A power of ten above it would run into the title."""
    axis.set_major_locator(Ticks(most, integer=whole, **options))
    axis.set_major_formatter(lambda value, _: style.signed(value, ".0f" if whole else ".6g"))
