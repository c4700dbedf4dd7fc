"""Sharing a figure's height among its panels.

A figure only says how its place is divided into rows and columns, and how high each panel's data
should be. The rows' heights follow from that and from the text, once it has been wrapped.
"""

import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpecFromSubplotSpec, SubplotSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from parcs_neo.plots.fitting import Fitting, fitting_of

# Wrapping and layout depend on each other, and nearly always agree after two rounds.
MOST_ROUNDS = 5
# Data are not squeezed below this share of their best height to meet `figure.figsize`.
SQUEEZE = 0.6


class Grid(GridSpecFromSubplotSpec):
    """Rows whose heights are the layout's to set."""

    def __init__(self, place: SubplotSpec, rows: int, columns: int, **options: Any) -> None:
        super().__init__(rows, columns, place, **options)
        self.place = place


def divide(place: SubplotSpec, rows: int, columns: int = 1, **options: Any) -> list[SubplotSpec]:
    """The cells of a place, row by row. Each can be divided again."""
    grid = Grid(place, rows, columns, **options)
    return [grid[cell] for cell in range(rows * columns)]


class Layout(ConstrainedLayoutEngine):
    """Constrained layout that fits the text to the panels, and gives the same file every time."""

    def __init__(self, **options: Any) -> None:
        # The rim allows for text, whose size differs a little between formats and resolutions.
        options.setdefault("rect", (0.004, 0.006, 0.992, 0.988))
        super().__init__(**options)

    def execute(self, fig: Figure, *, at_least: float | None = None) -> None:
        """With `at_least`, in inches, the figure also takes the height that its panels need."""
        fittings = fittings_of(fig)
        refit(fittings)
        for remaining in range(MOST_ROUNDS, -1, -1):
            _share_height(fig, fittings, at_least)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                super().execute(fig)
            if not remaining or not refit(fittings):
                break
        # What went wrong only before the text was wrapped is of no concern.
        for note in caught:
            warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
        # The solver's last digits vary from run to run, and an SVG file hashes them into its ids.
        for ax in fig.axes:
            if ax.get_in_layout():
                ax.set_position(Bbox(ax.get_position(original=True).get_points().round(6)))
                ax.set_in_layout(True)


def fittings_of(figure: Figure) -> list[Fitting]:
    return [fitting for ax in figure.axes if (fitting := fitting_of(ax))]


def refit(fittings: Iterable[Fitting]) -> bool:
    changed = [fitting.refit() for fitting in fittings]
    return any(changed)


class _Cell:
    """A place, which holds a panel or a grid of further places."""

    def __init__(self) -> None:
        self.best = self.least = self.text = 0.0
        self.grid: Grid | None = None
        self.rows: dict[int, list[_Cell]] = {}

    def height(self, stretch: float) -> tuple[float, float]:
        """The part that a row's ratio governs, and the margin. A grid has its margins inside."""
        if self.grid is None:
            return max(stretch * self.best, self.least), self.text
        return sum(map(sum, self._row_heights(stretch))), 0.0

    def _row_heights(self, stretch: float) -> list[tuple[float, float]]:
        heights = {}
        for row, cells in self.rows.items():
            inner, margins = zip(*(cell.height(stretch) for cell in cells), strict=True)
            heights[row] = max(inner), max(margins)
        # A row that is left empty is as high as the highest.
        n_rows = self.grid.nrows if self.grid else 0
        return [heights.get(row, max(heights.values())) for row in range(n_rows)]

    def fill(self, height: float) -> None:
        low, high = 0.0, 20.0
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if sum(self.height(middle)) < height else (low, middle)
        self._set_ratios(high)

    def _set_ratios(self, stretch: float) -> None:
        if self.grid is not None:
            self.grid.set_height_ratios([inner for inner, _ in self._row_heights(stretch)])
        for cells in self.rows.values():
            for cell in cells:
                cell._set_ratios(stretch)


def _share_height(figure: Figure, fittings: list[Fitting], at_least: float | None) -> None:
    cells: dict[SubplotSpec, _Cell] = {}
    outermost: dict[SubplotSpec, _Cell] = {}

    def cell_at(place: SubplotSpec) -> _Cell:
        if place not in cells:
            cells[place], grid = _Cell(), place.get_gridspec()
            if isinstance(grid, Grid):
                parent = cell_at(grid.place)
                parent.grid = grid
                parent.rows.setdefault(place.rowspan.start, []).append(cells[place])
            else:
                outermost[place] = cells[place]
        return cells[place]

    for fitting in fittings:
        if place := fitting.ax.get_subplotspec():
            cell = cell_at(place)
            cell.best, cell.least, cell.text = fitting.heights()
    for place, cell in outermost.items():
        if at_least is not None:
            needed = sum(cell.height(SQUEEZE if at_least else 1.0)) / 72
            figure.set_figheight(max(at_least, round(1.02 * needed, 2)))
        share = len(place.rowspan) / place.get_gridspec().nrows
        cell.fill(0.98 * 72 * figure.get_figheight() * share)
