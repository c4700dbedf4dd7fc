"""The paper's Figures 2 to 8, redrawn, and one more that compares the locators."""

from pathlib import Path

from matplotlib import rc_context

from benchmarks.reproduction.figures import one_change, two_changes
from benchmarks.reproduction.figures.style import STYLE, save
from benchmarks.reproduction.runs import Results

FIGURES = {
    "2-bias": one_change.figure_2_bias,
    "2-tests": one_change.figure_2_tests,
    "3": one_change.figure_3,
    "4": one_change.figure_4,
    "5": two_changes.figure_5,
    "6": two_changes.figure_6,
    "7": two_changes.figure_7,
    "8": two_changes.figure_8,
    "locators": one_change.locators,
}


def write_figures(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with rc_context(STYLE):
        for name, draw in FIGURES.items():
            save(draw(results), folder / f"reproduction-{name}.png")
