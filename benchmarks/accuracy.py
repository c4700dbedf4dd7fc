"""Measure how often each method is right, and print the tables of docs/benchmarks.md.

python -m benchmarks.accuracy [--series 1000] [--tables ...] [--recordings FOLDER]
"""

import argparse
import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import ruptures
from joblib import Parallel, delayed
from skchange.detectors import PELT

from benchmarks import scenarios, scoring
from benchmarks.markdown import print_table
from parcs_neo import ParcsWarning, bin_trials, read_spikes, read_trials

PEERS = ["Paper", "ruptures", "skchange"]


def peers(x, rng):
    """The changes found by the published method and by two libraries' PELT."""
    spread = np.diff(x, axis=0).std(axis=0) / np.sqrt(2)
    scaled = x[:, spread > 0] / spread[spread > 0]
    # With a linear kernel this is PELT with a squared-error cost, in C.
    pelt = ruptures.KernelCPD("linear", min_size=2).fit(scaled - scaled.mean(axis=0))
    return [
        scoring.detect(x, rng, method="paper", max_changes=3, block_size=1).indices,
        pelt.predict(pen=(scaled.shape[1] + 1) * np.log(len(x)))[:-1],
        PELT().fit_predict(scaled),
    ]


def any_change(make, rng):
    x = make(rng)
    return [len(found) > 0 for found in [scoring.detect(x, rng).indices, *peers(x, rng)]]


def placed(make, rng):
    x, truth = make(rng)
    changes = scoring.detect(x, rng)
    right = [scoring.all_right(f, truth, len(x)) for f in [changes.indices, *peers(x, rng)]]
    return right, scoring.intervals(changes, truth)


def called_step(make, rng):
    x = make(rng)
    return ["step" in scoring.detect(x, rng).shapes, *(len(found) > 0 for found in peers(x, rng))]


def with_trend(make, truth, rng):
    x = make(rng)
    return scoring.all_right(scoring.detect(x, rng, trend="linear").indices, truth, len(x))


def alarm_and_step(make, rng):
    changes = scoring.detect(make(rng), rng, max_changes=1)
    return len(changes.indices) > 0, "step" in changes.shapes


def named_units(method, make, n_changing, rng):
    return method(make(rng), n_changing, rng)


def per_cent(outcomes):
    return [f"{share:.1f}" for share in np.atleast_1d(100 * np.mean(outcomes, axis=0))]


def false_alarms(run, recordings):
    yield ["Series", "Target", "Calibrated", *PEERS]
    rows = dict(scenarios.NO_CHANGE)
    if recordings:
        rows["Recordings, trials shuffled"] = partial(scenarios.shuffled, recordings=recordings), 7
    for name, (make, limit) in rows.items():
        yield [name, f"≤ {limit}", *per_cent(run(name, partial(any_change, make)))]


def all_right(run, recordings):
    yield ["Series", "Calibrated", *PEERS, "Coverage", "Median width (target)"]

    def row(name, make, share=1.0):
        right, intervals = zip(*run(name, partial(placed, make), share), strict=True)
        covered, widths = np.array([pair for pairs in intervals for pair in pairs]).T
        return np.mean(right, axis=0), per_cent(covered), f"{np.median(widths):g}"

    means = []
    for name, (make, truth, widest) in scenarios.WITH_CHANGES.items():
        right, coverage, width = row(name, lambda r, make=make, truth=truth: (make(r), truth))
        means.append(right)
        yield [name, *per_cent([right]), *coverage, f"{width} (≤ {widest})"]
    yield ["**Mean**", *per_cent(means), "", ""]
    for name, (make, truth) in scenarios.RETURNS.items():
        right, coverage, width = row(name, lambda r, make=make, truth=truth: (make(r), truth), 0.2)
        yield [name, *per_cent([right]), *coverage, width]
    for size in (0.5, 0.7, 1, 1.5) if recordings else ():
        name = f"Recordings shuffled, a third of the units step by {size} s.d."
        make = partial(scenarios.with_added_step, recordings=recordings, size=size)
        right, coverage, width = row(name, make)
        yield [name, *per_cent([right]), *coverage, width]


def step_or_gradual(run, _):
    yield ["Series", "Target", "Calibrated", *PEERS]
    for name, (make, is_step) in scenarios.STEP_OR_GRADUAL.items():
        target = "≥ 85" if is_step else "≤ 10"
        yield [name, target, *per_cent(run(name, partial(called_step, make)))]


def trend(run, _):
    yield ["Series", "All right"]
    for name, (make, truth) in scenarios.WITH_TREND.items():
        yield [name, *per_cent(run(name, partial(with_trend, make, truth), share=0.4))]


def units(run, _):
    yield ["Units that change", "Took part: false", "found", "Unit by unit: false", "found"]
    for name, (make, n_changing) in scenarios.SOME_UNITS.items():
        cells = [name]
        for method, share in (scoring.taking_part, 0.4), (scoring.unit_by_unit, 0.2):
            false, found = per_cent(
                run(name, partial(named_units, method, make, n_changing), share)
            )
            cells += [false, found if n_changing else ""]
        yield cells


def hard_cases(run, _):
    yield ["Series", "Any change", "The first is called a step"]
    for name, make in scenarios.HARD_CASES.items():
        yield [name, *per_cent(run(name, partial(alarm_and_step, make), share=0.4))]


TABLES = {
    "alarms": ("False alarms", false_alarms),
    "right": ("All right", all_right),
    "shapes": ("Step or gradual", step_or_gradual),
    "trend": ("Steps on a trend", trend),
    "units": ("Which units", units),
    "hard": ("Hard cases", hard_cases),
}


def read_recordings(folder):
    """Root counts in the 2 s after `start_time`, for each session of spikes.csv and trials.csv."""
    with warnings.catch_warnings(action="ignore", category=ParcsWarning):
        return [
            bin_trials(
                read_spikes(spikes),
                read_trials(spikes.with_name("trials.csv"))["start_time"].to_numpy(),
                window=(0, 2),
            ).values
            for spikes in sorted(folder.glob("*/spikes.csv"))
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000, help="series in each row")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--recordings", type=Path, help=read_recordings.__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    recordings = read_recordings(options.recordings) if options.recordings else []
    if options.recordings and not recordings:
        parser.error(f"{options.recordings} has no folder with a spikes.csv in it")

    with Parallel(options.jobs) as parallel:

        def run(name, measure, share=1.0):
            numbers = range(max(1, round(share * options.series)))
            return parallel(
                delayed(measure)(scoring.generator(name, options.seed, n)) for n in numbers
            )

        for title, table in (TABLES[key] for key in options.tables):
            print_table(title, table(run, recordings))


if __name__ == "__main__":
    main()
