"""The three methods behind one interface: a series and its options in, a Search out."""

from typing import NamedTuple

import numpy as np

from parcs_neo._errors import input_error, warn
from parcs_neo._options import Options
from parcs_neo.core.artefacts import wanders
from parcs_neo.core.binary_segmentation import binary_segmentation
from parcs_neo.core.calibrated import find_changes
from parcs_neo.core.paper import published_test
from parcs_neo.core.places import best_places
from parcs_neo.core.regimes import Regimes, standardise
from parcs_neo.core.types import Candidate, Change, Floats
from parcs_neo.core.uncertainty import describe, settle


class Search(NamedTuple):
    """The changes to report, strongest first; the strongest, reported or not; and all tests."""

    changes: list[Change]
    strongest: Change | None
    tests: list[Candidate]
    block_size: int | None = None


def search(x: Floats, options: Options, rng: np.random.Generator) -> Search:
    z = standardise(x)
    if z.size == 0:
        warn("constant", "The series is constant, so it has no change.")
        return Search([], None, [], options.block_size)
    if options.method == "calibrated":
        return calibrated(z, options, rng)
    tests, block_size = published(x, options, rng)
    changes = describe(z, [test for test in tests if test.accepted or options.forced])
    return Search(changes, (changes or describe(z, tests[:1]))[0], tests, block_size)


def calibrated(z: Floats, options: Options, rng: np.random.Generator) -> Search:
    whole = Regimes(len(z), trend=options.trend is not None, min_length=options.min_length or 1)
    regimes, tests = find_changes(
        z,
        whole,
        most=options.n_changes or options.max_changes or len(z),
        forced=options.forced,
        alpha=options.alpha,
        n_resamples=options.n_resamples,
        rng=rng,
    )
    if len(regimes.places) < (options.n_changes or 0):
        raise input_error(
            "Beside the {k} strongest changes, the {n} trials have no room for another with "
            "`min_length={least}`. Lower that, or `n_changes`.",
            k=len(regimes.places),
            n=len(z),
            least=options.min_length,
        )
    placed = regimes if regimes.places else best_places(z, whole.plus(tests[0].place))
    changes = settle(z, placed, [test.p_value for test in tests])
    for rank, change in enumerate(changes):
        tests[rank] = tests[rank]._replace(place=change.place)
    warn_of_drift(z, placed, [c.shape for c in changes if c.p_value <= options.alpha])
    return Search(changes[: len(regimes.places)], changes[0], tests)


def warn_of_drift(z: Floats, regimes: Regimes, shapes: list[str]) -> None:
    if len(shapes) >= 3 and 2 * shapes.count("step") < len(shapes):
        warn(
            "drift",
            "The series probably drifts or wanders: of {n} significant changes, {k} are not clear "
            "steps. The number of changes and their intervals then mean little: do not read each "
            "as an event.",
            n=len(shapes),
            k=len(shapes) - shapes.count("step"),
        )
    elif shapes and wanders(z, regimes):
        warn(
            "drift",
            "The series probably drifts or wanders, or holds further changes: it is not steady "
            "between those found. Wandering alone can give a small p-value and look like a step, "
            "so check the figure before reading a change as an event.",
        )


def published(
    x: Floats, options: Options, rng: np.random.Generator
) -> tuple[list[Candidate], int | None]:
    most = options.n_changes or options.max_changes or len(x) - 2
    if options.method == "paper":
        warn(
            "published_test",
            "The published test's p-values are too small: it reports changes in pure noise far "
            "more often than alpha. Use it to reproduce published work, and the calibrated method "
            "to decide whether anything changed.",
        )
        return published_test(
            x,
            most,
            alpha=options.alpha,
            n_resamples=options.n_resamples,
            block_size=options.block_size,
            rng=rng,
        )
    tests = binary_segmentation(
        x,
        most=most,
        forced=options.forced,
        gamma=options.gamma or 0.0,
        alpha=options.alpha,
        n_resamples=options.n_resamples,
        block_size=options.block_size,
        rng=rng,
    )
    return tests, options.block_size
