"""The command line that the benchmarks of accuracy share."""

import argparse
import os
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from benchmarks import scoring
from benchmarks.markdown import print_table


def per_cent(outcomes):
    return [f"{share:.1f}" for share in np.atleast_1d(100 * np.mean(outcomes, axis=0))]


def main(description, tables):
    """Print tables, each a title and a function of `run` and the folder of recordings."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--series", type=int, default=400, help="series in each row")
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--recordings", type=Path, help="the folder with long/ and ymaze/")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    folder = options.recordings
    if folder and not all((folder / part).is_dir() for part in ("long", "ymaze")):
        parser.error(f"{folder} must hold the folders long and ymaze")

    with Parallel(options.jobs) as parallel:

        def run(name, measure, share=1.0):
            numbers = range(max(1, round(share * options.series)))
            return parallel(
                delayed(measure)(scoring.generator(name, options.seed, n)) for n in numbers
            )

        for title, table in (tables[key] for key in options.tables):
            print_table(title, table(run, folder))
