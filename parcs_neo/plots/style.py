"""The palette, the type and the wording that all figures share."""

import textwrap
import threading
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import fontManager

from parcs_neo.analysis.display import format_p

# Okabe and Ito's colours, which stay apart under the common forms of colour blindness.
NEURAL = "#0072B2"
BEHAVIOUR = "#D55E00"
SINGLE_UNIT = "#009E73"
PICKED = "#F0E442"
CHANNELS = ("#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#1A1A1A"
GREY = "#808080"
MISSING = "#B3B3B3"

# A journal's widths in millimetres, and its type sizes in points.
COLUMN, PAGE = 85.0, 180.0
SMALL, NORMAL = 7.0, 8.0

# Beyond this many marks, a vector file grows slow to open and to edit.
MOST_VECTOR_MARKS = 2000

# Matplotlib's own font has no Chinese, Japanese or Korean. These come with the common systems.
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
)

# The threads of a cluster's worker share one set of rcParams.
_ONE_AT_A_TIME = threading.RLock()

_SETTINGS = {
    "font.size": SMALL,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.titlesize": NORMAL,
    "axes.titlelocation": "left",
    "axes.titlepad": 4.0,
    # A fixed height spares Matplotlib from measuring every axis again on each draw.
    "axes.titley": 1.0,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.8,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "legend.borderpad": 0.0,
    "legend.borderaxespad": 0.0,
    "legend.columnspacing": 1.4,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.6,
    "legend.labelspacing": 0.4,
}


@contextmanager
def overriding(settings: Mapping[str, Any]) -> Iterator[None]:
    """Set some rcParams for a while.

    `rc_context` would also undo what a notebook's backend sets when the first figure is made, and
    the notebook would then show no more figures.
    """
    parameters: Any = mpl.rcParams
    with _ONE_AT_A_TIME:
        before = {key: parameters[key] for key in settings}
        parameters.update(settings)
        try:
            yield
        finally:
            parameters.update(before)


@contextmanager
def styled() -> Iterator[None]:
    """The house style, in the user's own font. As `@styled()`, it covers a whole function."""
    installed = set(fontManager.get_font_names())
    family = [*mpl.rcParams["font.family"], *(name for name in _WIDE_FONTS if name in installed)]
    with overriding(_SETTINGS | {"font.family": list(dict.fromkeys(family))}):
        yield


def plain(name: object, most: float = 24) -> str:
    """A user's name on one line, no wider than `most` ordinary letters.

    A long one loses its middle, as names often differ at the end.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    widths = np.array([_width(letter) for letter in text])
    if widths.sum() <= most:
        return text
    head, tail = (int((np.cumsum(w) <= most / 2 - 1).sum()) for w in (widths, widths[::-1]))
    return f"{text[:head]}…{text[len(text) - tail :]}"


def _width(letter: str) -> float:
    if letter in "MWmw@%ЖШЩЮжшщю…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.7
    return 0.6 if letter in " .,:;'()fijlrt" else 1.2 if letter.isupper() else 1.0


def wrapped(name: object, width: int) -> str:
    """A user's name on one or two short lines."""
    lines = textwrap.wrap(plain(name, 2 * width), width) or [""]
    return "\n".join(plain(line, width) for line in (lines[0], " ".join(lines[1:])) if line)


def p_equals(p: float) -> str:
    return f"p = {format_p(p)}" if p >= 1e-4 else "p < 0.0001"


def signed(number: float, form: str) -> str:
    """A number with a true minus sign, as on the axes."""
    return format(number, "z" + form).replace("-", "\N{MINUS SIGN}")
