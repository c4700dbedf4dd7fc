"""Rerun the paper's simulations, print the tables as Markdown, and draw the figures."""

import argparse
import sys
from pathlib import Path

from benchmarks.reproduction import published
from benchmarks.reproduction.design import plan
from benchmarks.reproduction.figures import write_figures
from benchmarks.reproduction.runs import run
from benchmarks.reproduction.tables import all_tables

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "out" / "reproduction"
# Realisations, realisations in the maps of Figures 2 and 3, and permutations.
SIZES = {
    "standard": (published.N_SERIES, 250, 999),
    "quick": (20, 5, 99),
    "paper": (published.N_SERIES, published.N_SERIES, published.N_RESAMPLES),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.reproduction", description=__doc__)
    parser.set_defaults(size="standard")
    flags = parser.add_mutually_exclusive_group()
    for size, text in [
        ("quick", "a few realisations: a check that everything runs"),
        ("paper", "the paper's numbers of realisations and permutations throughout"),
    ]:
        flags.add_argument(f"--{size}", dest="size", action="store_const", const=size, help=text)
    size = parser.parse_args().size

    n_series, n_in_maps, n_resamples = SIZES[size]
    results = run(plan(n_series, n_in_maps), n_resamples, OUT / size / "raw")
    print(all_tables(results))
    folder = ROOT / "docs" / "figures" if size == "standard" else OUT / size
    write_figures(results, folder)
    minutes = sum(outcome["cpu_seconds"] for outcome in results.values()) / 60
    print(
        f"The simulations took {minutes:.1f} CPU-minutes. The figures are in {folder}.\n"
        f"Delete {OUT / size} to simulate afresh.",
        file=sys.stderr,
    )


if __name__ == "__main__":
    main()
