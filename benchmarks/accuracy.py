"""Measure how often each method is right in steady noise, and print the tables.

python -m benchmarks.accuracy [--series 400] [--tables ...] [--recordings FOLDER]
"""

from functools import partial

import numpy as np

from benchmarks import runner, scenarios, scoring
from benchmarks.peers import pelt
from benchmarks.recordings import y_maze
from benchmarks.runner import per_cent

METHODS = ["Default", "`drift=False`", "Paper", "PELT"]


def both(x, rng, **options):
    """The default's result, and that against steady noise, which is the same for few channels."""
    default = scoring.detect(x, rng, **options)
    steady = (
        scoring.detect(x, rng, drift=False, **options) if default.settings["drift"] else default
    )
    return default, steady


def peers(x, rng):
    return [scoring.detect(x, rng, method="paper", max_changes=3, block_size=1).indices, pelt(x)]


def any_change(make, rng):
    x = make(rng)
    ours = [changes.indices for changes in both(x, rng, max_changes=1)]
    return [len(found) > 0 for found in [*ours, *peers(x, rng)]]


def placed(make, rng):
    x, truth = make(rng)
    ours = both(x, rng)
    found = [*(changes.indices for changes in ours), *peers(x, rng)]
    return [scoring.all_right(f, truth, len(x)) for f in found], scoring.intervals(ours[0], truth)


def called_step(make, rng):
    return ["step" in changes.shapes for changes in both(make(rng), rng)]


def with_trend(make, truth, rng):
    x = make(rng)
    return scoring.all_right(scoring.detect(x, rng, trend="linear").indices, truth, len(x))


def alarms(make, rng):
    return [len(changes.indices) > 0 for changes in both(make(rng), rng, max_changes=1)]


def named_units(method, make, n_changing, rng):
    return method(make(rng), n_changing, rng)


def false_alarms(run, folder):
    yield ["Series", "Target", *METHODS]
    rows = dict(scenarios.NO_CHANGE)
    if folder:
        rows["Recordings, trials shuffled"] = (
            partial(scenarios.shuffled, recordings=[*y_maze(folder).values()]),
            7,
        )
    for name, (make, limit) in rows.items():
        yield [name, f"≤ {limit}", *per_cent(run(name, partial(any_change, make)))]


def all_right(run, folder):
    yield ["Series", *METHODS, "Coverage", "Median width (target)"]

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
        right, coverage, width = row(name, lambda r, make=make, truth=truth: (make(r), truth), 0.5)
        yield [name, *per_cent([right]), *coverage, width]
    for size in (0.5, 0.7, 1, 1.5) if folder else ():
        name = f"Recordings shuffled, a third of the units step by {size} s.d."
        make = partial(scenarios.with_added_step, recordings=[*y_maze(folder).values()], size=size)
        right, coverage, width = row(name, make)
        yield [name, *per_cent([right]), *coverage, width]


def step_or_gradual(run, _):
    yield ["Series", "Target", *METHODS[:2]]
    for name, (make, is_step) in scenarios.STEP_OR_GRADUAL.items():
        target = "≥ 85" if is_step else "≤ 10"
        yield [name, target, *per_cent(run(name, partial(called_step, make)))]


def trend(run, _):
    yield ["Series", "All right"]
    for name, (make, truth) in scenarios.WITH_TREND.items():
        yield [name, *per_cent(run(name, partial(with_trend, make, truth), share=0.5))]


def units(run, _):
    yield ["Units that change", "Took part: false", "found", "Unit by unit: false", "found"]
    for name, (make, n_changing) in scenarios.SOME_UNITS.items():
        cells = [name]
        for method, share in (scoring.taking_part, 0.5), (scoring.unit_by_unit, 0.25):
            false, found = per_cent(
                run(name, partial(named_units, method, make, n_changing), share)
            )
            cells += [false, found if n_changing else ""]
        yield cells


def hard_cases(run, _):
    yield ["Series", *METHODS[:2]]
    for name, make in scenarios.HARD_CASES.items():
        yield [name, *per_cent(run(name, partial(alarms, make), share=0.5))]


TABLES = {
    "alarms": ("False alarms", false_alarms),
    "right": ("All right", all_right),
    "shapes": ("Step or gradual", step_or_gradual),
    "trend": ("Steps on a trend", trend),
    "units": ("Which units", units),
    "hard": ("Hard cases", hard_cases),
}


if __name__ == "__main__":
    runner.main(__doc__, TABLES)
