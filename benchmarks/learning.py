"""Measure how often the learning curve gives a learning trial, and where.

python -m benchmarks.learning [--animals 1000] [--seed 0] [YMAZE_FOLDER]

The folder holds the Y-maze sessions of Peyrache et al. (2009, Nat. Neurosci. 12:919; CRCNS pfc-6):
sessions.csv with `session` and `learning_trial`, and <session>/trials.csv with `trial` and
`correct`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.markdown import print_table
from parcs_neo import learning_curve

# Each animal's chance level, and its true chance of being correct on each trial.
ANIMALS = {
    "40 trials at chance, 0.5": (0.5, np.full(40, 0.5)),
    "40 trials, from 0.5 to 0.9 at trial 21": (0.5, np.repeat([0.5, 0.9], 20)),
    "15 trials at chance, 0.5": (0.5, np.full(15, 0.5)),
    "200 trials at chance, 0.5": (0.5, np.full(200, 0.5)),
    "40 trials at chance, 0.25": (0.25, np.full(40, 0.25)),
}


def simulated(n_animals, seed):
    yield ["Simulated animals", "Given a trial (%)", "Median trial (quartiles)"]
    for row, (label, (chance, truth)) in enumerate(ANIMALS.items()):
        outcomes = np.random.default_rng([seed, row]).random((n_animals, len(truth))) < truth
        found = [learning_curve(correct, chance).trial for correct in outcomes]
        trials = [trial for trial in found if trial is not None]
        where = "{:.0f} ({:.0f}-{:.0f})"
        where = where.format(*np.percentile(trials, [50, 25, 75])) if trials else ""
        yield [label, f"{100 * len(trials) / n_animals:.1f}", where]


def ymaze(folder):
    yield ["Session", "Trials", "Published", "Learning curve"]
    sessions = pd.read_csv(folder / "sessions.csv").dropna(subset="learning_trial")
    errors = []
    for name, published in zip(sessions["session"], sessions["learning_trial"], strict=True):
        trials = pd.read_csv(folder / str(name) / "trials.csv")
        found = learning_curve(trials[["trial", "correct"]]).trial
        errors += [] if found is None else [abs(found - published)]
        yield [str(name), str(len(trials)), f"{published:.0f}", str(found).lower()]
    near = sum(error <= 3 for error in errors)
    yield ["All", "", str(len(sessions)), f"{len(errors)}, of which {near} within 3 trials"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("ymaze", nargs="?", type=Path, help="the folder of Y-maze sessions")
    parser.add_argument("--animals", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_table(f"{options.animals:,} animals a row", simulated(options.animals, options.seed))
    if options.ymaze:
        print_table("Y-maze sessions with a published learning trial", ymaze(options.ymaze))


if __name__ == "__main__":
    main()
