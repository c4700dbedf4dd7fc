"""Measure the relating test on detected changes, with their evidence and with the pairs alone.

python -m benchmarks.evidence [--studies 400] [--seed 0] [CUE_BLOCKS_FOLDER]

The folder holds the accumbens sessions of Gmaz, Carmichael and van der Meer (2018): sessions.csv
with `session`, `rat` and `switch_trial`, and <session>_counts.csv.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import parcs_neo as pn
from benchmarks.markdown import print_table
from benchmarks.relation import ALPHA

LENGTHS = (40, 60, 90, 120, 160, 200)
# Studies draw their sessions from a pool, with this many of each length.
POOL = 40
# Of four of the 12 units, in s.d. of the fast noise; and the chance of success after learning.
FAINT, CLEAR = (0.7, 0.8), (1.6, 0.97)


class Session(NamedTuple):
    neural: pn.ChangePoints
    behaviour: pn.ChangePoints
    row: int  # Of the change in behaviour.


def somewhere(n_trials, rng):
    return int(rng.uniform(0.15, 0.85) * n_trials)


def session(n_trials, sizes, rng, *, coupled=True, reward=0.0):
    """`reward` is how much a third of the units fire more on correct trials."""
    step, success = sizes
    row = somewhere(n_trials, rng)
    near = int(np.clip(row + round(rng.normal(0, 3)), 3, n_trials - 3))
    steps = [step * np.r_[1, -1, 1, -1, np.zeros(8)]]
    place = near if coupled else somewhere(n_trials, rng)
    x = pn.simulate_steps(n_trials, [place], steps, drift=0.4, rng=rng)
    correct = 1.0 * (rng.random(n_trials) < np.where(np.arange(n_trials) < row, 0.5, success))
    x[:, -4:] += reward * correct[:, None]
    return Session(*(pn.detect_changes(it, n_resamples=199) for it in (x, correct)), row)


def rates(studies):
    """How often the studies pass, with the evidence and without it."""

    def bare(side):
        return [replace(it, evidence=None) if hasattr(it, "evidence") else it for it in side]

    passed = [
        [
            (pn.relate_changes(*sides, n_resamples=999).p_value or 1) <= ALPHA
            for sides in (study, map(bare, study))
        ]
        for study in studies
    ]
    return [f"{share:.1f}" for share in 100 * np.mean(passed, axis=0)]


def length(changes):
    return len(changes.matrix.trials)


def simulated(n_studies, rng):
    def pool(sizes, **options):
        return [session(n, sizes, rng, **options) for n in LENGTHS for _ in range(POOL)]

    def row(label, sessions, other, size=8):
        drawn = (rng.choice(len(sessions), size, replace=False) for _ in range(n_studies))
        studies = (([sessions[k].neural for k in ks], [other(k) for k in ks]) for ks in drawn)
        return [f"{size} sessions, {label}", *rates(studies)]

    def stranger(k):
        return faint[k - k % POOL + (k + rng.integers(1, POOL)) % POOL].behaviour

    def given(sessions, lag):
        return lambda k: min(sessions[k].row + lag, length(sessions[k].neural) - 1)

    faint, clear = pool(FAINT), pool(CLEAR)
    tuned = pool(FAINT, coupled=False, reward=1.0)
    yield row("unrelated, both detected", faint, stranger)
    yield row("unrelated, both detected", faint, stranger, 24)
    yield row("unrelated given trials", faint, lambda k: somewhere(LENGTHS[k // POOL], rng))
    yield row("unrelated given trials, all in 15-35", faint, lambda k: rng.integers(15, 35))
    yield row("unrelated, but units respond to success", tuned, lambda k: tuned[k].behaviour)
    yield row("faint and coupled, both detected", faint, lambda k: faint[k].behaviour)
    yield row("faint and coupled, given trials", faint, given(faint, 0))
    yield row("faint, 8 trials before the given ones", faint, given(faint, 8))
    yield row("clear and coupled, both detected", clear, lambda k: clear[k].behaviour, 6)
    yield row("clear and coupled, given trials", clear, given(clear, 0), 6)


def recorded(folder, n_studies, rng):
    table = pd.read_csv(folder / "sessions.csv").set_index("session")
    counts = {name: pn.read_counts(folder / f"{name}_counts.csv") for name in table.index}
    sessions = {name: pn.analyse_session(own) for name, own in counts.items()}
    neural = [own.neural for own in sessions.values()]
    draws = {
        "anywhere": lambda changes: somewhere(length(changes), rng),
        "in trials 60-110": lambda changes: rng.integers(60, 110),
    }
    for size in 12, len(neural):
        for where, draw in draws.items():
            some = (
                [neural[k] for k in rng.permutation(len(neural))[:size]] for _ in range(n_studies)
            )
            studies = ((own, [*map(draw, own)]) for own in some)
            yield [f"{size} real sessions, unrelated trials {where}", *rates(studies)]
    bare = {k: replace(s, neural=replace(s.neural, evidence=None)) for k, s in sessions.items()}
    for label, rats in ("", None), (", within rat", table["rat"]):
        studies = (
            pn.analyse_study(it, rats, None, table["switch_trial"]) for it in (sessions, bare)
        )
        found = [f"p = {study.relation.p_value:.2g}" for study in studies]
        yield [f"{len(neural)} real sessions, their true switches{label}", *found]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cue_blocks", nargs="?", type=Path, help="the folder of real sessions")
    parser.add_argument("--studies", type=int, default=400, help="studies in each row")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pn.ParcsWarning)
    rng, header = np.random.default_rng(options.seed), ["Study", "With evidence", "Pairs alone"]
    print_table("Simulated: studies with p <= 0.05", [header, *simulated(options.studies, rng)])
    if options.cue_blocks:
        print_table("Recorded", [header, *recorded(options.cue_blocks, options.studies, rng)])


if __name__ == "__main__":
    main()
