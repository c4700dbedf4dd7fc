"""Figures to files."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parcs_neo._errors import input_error, warn
from parcs_neo.plots.canvas import Panels
from parcs_neo.plots.style import chosen, overriding

DPI = 300
# No dates, so that the same figure is the same file.
METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "eps": {},
    "tif": {},
    "tiff": {},
}
SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "parcs_neo",
    "svg.image_inline": True,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.bbox": None,
    # Saving would otherwise give a figure that is already laid out another layout.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def save_figure(
    axes_or_figure: Axes | Sequence[Axes] | Panels | Figure, path: str | os.PathLike[str]
) -> None:
    """Save a figure at its own size, with text that stays editable in SVG, PDF and EPS.

    PNG and TIFF files, and the heat maps and dense rasters inside the others, have 300 dots an
    inch, or Matplotlib's `savefig.dpi` if that is set. TIFF is RGB with LZW compression. No date is
    written, so the same result gives the same bytes.

    Parameters
    ----------
    axes_or_figure : matplotlib Axes, an array of them, or a Figure
        Whatever a plotting function returned. The whole figure is saved.
    path : str or Path
        Ends in .png, .svg, .pdf, .eps, .tif or .tiff. Missing folders are made.
    """
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in METADATA:
        raise input_error(
            "Cannot tell the format of {name!r}. End it in .png, .svg, .pdf, .eps or .tiff.",
            name=path.name,
        )
    content = render(_figure_of(axes_or_figure), kind)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise input_error(
            "Cannot write {path}: {why}. Choose another place.", path=path, why=error.strerror
        ) from error


def render(figure: Figure, kind: str) -> bytes:
    """The whole file, so that a failure in drawing leaves an earlier one as it was."""
    with overriding(SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        content = _WRITERS.get(kind, _saved)(figure, kind)
    # Matplotlib gives this warning no class of its own.
    others = [note for note in caught if not str(note.message).startswith("Glyph")]
    for note in others:
        warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
    if len(others) < len(caught) and kind != "svg":
        warn(
            "letters_missing",
            "The figures' font lacks some letters of a name, and all formats but SVG show boxes "
            "for them. Use the SVG file, or name a font that has them in Matplotlib's font.family.",
        )
    return content


def _dpi() -> float:
    return float(mpl.rcParams["savefig.dpi"]) if chosen("savefig.dpi") else DPI


def _saved(figure: Figure, kind: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=_dpi(), metadata=METADATA[kind])
    return file.getvalue()


def _eps(figure: Figure, kind: str) -> bytes:
    # Matplotlib has no setting that leaves this date out.
    return re.sub(rb"%%CreationDate: .*\n", b"", _saved(figure, kind), count=1)


def _tiff(figure: Figure, kind: str) -> bytes:
    """Without the alpha channel that Matplotlib would write, which journals refuse."""
    from PIL import Image

    picture, file = Image.open(io.BytesIO(_saved(figure, "png"))).convert("RGBA"), io.BytesIO()
    flat = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")
    flat.save(file, "tiff", compression="tiff_lzw", dpi=(_dpi(), _dpi()))
    return file.getvalue()


_WRITERS = {"eps": _eps, "tif": _tiff, "tiff": _tiff}


def _figure_of(drawn: Any) -> Figure:
    first: Any = next(iter(np.ravel(np.array(drawn, dtype=object))), None)
    figure = first.get_figure(root=True) if hasattr(first, "get_figure") else None
    if not isinstance(figure, Figure):
        raise input_error(
            "save_figure needs a figure or its axes, but got {got}. "
            "Draw first, as in save_figure(plot_session(session), 'session.pdf').",
            got=type(drawn).__name__,
        )
    return figure
