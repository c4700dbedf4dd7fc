"""The calibrated method: test for one more change, given those found, until a test fails."""

from collections.abc import Callable

import numpy as np

from parcs_neo.core.places import best_places
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.resampling import p_value
from parcs_neo.core.sieve import Sieve, fit_sieve
from parcs_neo.core.statistic import scan, single, single_or_several
from parcs_neo.core.types import Candidate, Floats


def one_more(
    z: Floats,
    regimes: Regimes,
    *,
    alpha: float,
    n_resamples: int,
    rng: np.random.Generator,
    least_memory: float = 0.0,
) -> Candidate:
    """Test whether the regimes miss a change, and say where the best one would be."""
    noise = regimes.unit_noise(z)
    if noise.size == 0:
        return Candidate(1 + int(np.argmax(regimes.admissible)), 0.0, 1.0, False)
    place = 1 + int(np.argmax(scan(noise[:, None].copy(), regimes, 0, np.ones(noise.shape[1]))))
    sieve = fit_sieve(noise, regimes, place, least_memory)
    observed = sieve.observed[:, None]

    def test(statistic: Callable[[Floats, Sieve], Floats], value: float) -> Candidate:
        p = p_value(
            value,
            (statistic(batch, sieve) for batch in sieve.draw(n_resamples, rng)),
            tolerance=1e-4 * (abs(value) + np.sqrt(noise.shape[1])),
            # From here on the test could not pass even if no later draw reached the value.
            stop_after=max(50, int(alpha * (n_resamples + 1)) + 1),
        )
        return Candidate(place, value, p, p <= alpha)

    result = test(single, float(single(observed.copy(), sieve)[0]))
    if result.p_value > 1 / (n_resamples + 1):
        # Looking ahead costs ten times as much, so it is resampled only where it matters.
        ahead = float(single_or_several(observed.copy(), sieve)[0])
        if ahead > result.statistic:
            return test(single_or_several, ahead)
    return result


def find_changes(
    z: Floats,
    regimes: Regimes,
    *,
    most: int,
    forced: bool,
    alpha: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> tuple[Regimes, list[Candidate]]:
    """The regimes of the standardised series `z`, and the tests in the order they were made.

    With `forced`, changes are added whether or not they pass. A change cannot be surer than those
    it was tested after, so p-values never fall from one test to the next.
    """
    tests: list[Candidate] = []
    while len(regimes.places) < most and regimes.admissible.any():
        test = one_more(z, regimes, alpha=alpha, n_resamples=n_resamples, rng=rng)
        p = max(test.p_value, tests[-1].p_value if tests else 0)
        tests.append(test._replace(p_value=p, accepted=p <= alpha))
        if p > alpha and not forced:
            break
        regimes = best_places(z, regimes.plus(test.place))
    return regimes, tests
