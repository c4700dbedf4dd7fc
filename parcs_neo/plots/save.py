"""Figures to files."""

import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parcs_neo._errors import InputError, warn
from parcs_neo.plots.canvas import Panels
from parcs_neo.plots.style import overriding

DPI = 300
# No dates, so that the same figure is the same file.
METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "parcs_neo",
    "svg.image_inline": True,
    "pdf.fonttype": 42,
    "savefig.bbox": None,
}


def save_figure(
    axes_or_figure: Axes | Sequence[Axes] | Panels | Figure, path: str | os.PathLike[str]
) -> None:
    """Save a figure at its own size, with text that stays editable in SVG and PDF.

    PNG files, and the heat maps and dense rasters inside the others, have 300 dots an inch. No
    date is written, so the same result gives the same bytes.

    Parameters
    ----------
    axes_or_figure : matplotlib Axes, an array of them, or a Figure
        Whatever a plotting function returned. The whole figure is saved.
    path : str or Path
        Ends in .png, .svg or .pdf. Missing folders are made.
    """
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in METADATA:
        raise InputError(f"Cannot tell the format of {path.name!r}. End it in .png, .svg or .pdf.")
    content = render(_figure_of(axes_or_figure), kind)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def render(figure: Figure, kind: str) -> bytes:
    """The whole file, so that a failure in drawing leaves an earlier one as it was."""
    file = io.BytesIO()
    with overriding(SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        figure.savefig(file, format=kind, dpi=DPI, metadata=METADATA[kind])
    others = [note for note in caught if not str(note.message).startswith("Glyph")]
    for note in others:
        warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
    if len(others) < len(caught) and kind != "svg":
        warn(
            "The figures' font lacks some letters of a name, and PNG and PDF files show boxes for "
            "them. Use the SVG file, or name a font that has them in Matplotlib's `font.family`."
        )
    return file.getvalue()


def _figure_of(drawn: Any) -> Figure:
    first: Any = next(iter(np.ravel(np.array(drawn, dtype=object))), None)
    figure = first.get_figure(root=True) if hasattr(first, "get_figure") else None
    if not isinstance(figure, Figure):
        raise InputError(
            f"save_figure needs a figure or its axes, but got {type(drawn).__name__}. "
            "Draw first, as in save_figure(plot_session(session), 'session.pdf')."
        )
    return figure
