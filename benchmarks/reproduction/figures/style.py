"""What the figures share. The colours are Okabe and Ito's, which are safe for colour blindness."""

# ruff: noqa: RUF001  (the labels use Greek letters and the minus sign)

from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#666666"
GUIDE = {"color": GREY, "linestyle": ":", "linewidth": 0.9}
LINES = {
    "cusum": {"label": "CUSUM", "color": ORANGE, "marker": "s"},
    "parcs": {"label": "PARCS", "color": BLUE, "marker": "o"},
    "cusum_ml": {"label": "CUSUM_ML", "color": RED, "marker": "D"},
    "weighted 0.25": {"label": "Weighted, γ = 0.25", "color": SKY, "marker": "v"},
    "weighted 0.5": {"label": "Weighted, γ = 0.5", "color": PURPLE, "marker": "^"},
    "default": {"label": "Default", "color": "black", "marker": "X"},
}
LINES |= {
    "cusum, blocks": LINES["cusum"],
    "parcs, blocks": LINES["parcs"],
    "default place": LINES["default"],
}


def new_figure(height: float) -> Figure:
    return Figure(figsize=(10, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    buffer = BytesIO()
    figure.savefig(buffer, dpi=110, format="png")
    image = Image.open(buffer).convert("RGB")
    image.quantize(256, Image.Quantize.MEDIANCUT, kmeans=1).save(path, optimize=True)
