"""Where the changes are: PARCS proposes, and each place is refined between its neighbours."""

import numpy as np

from parcs_neo.core.parcs import ranked_knots
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.splines import cusum
from parcs_neo.core.types import Floats

MAX_SWEEPS = 10


def noise_variances(z: Floats, regimes: Regimes) -> Floats:
    """Each standardised channel's noise variance, never quite zero.

    The floor keeps a sparse channel that the regimes fit exactly from outvoting all the others.
    """
    residuals = regimes.residuals(z)
    return (np.vecdot(residuals.T, residuals.T) + 1) / (regimes.degrees_of_freedom + 1)


def refine(z: Floats, regimes: Regimes) -> Regimes:
    """Move each change to its least-squares place between its neighbours, until none moves."""
    for _ in range(MAX_SWEEPS):
        before = regimes
        for place in before.places:
            start, stop = regimes.around(place)
            others = regimes.minus(place)
            gains = np.where(others.admissible, others.gains(z).sum(axis=1), -1)
            regimes = others.plus(start + 1 + int(np.argmax(gains[start:stop])))
        if regimes == before:
            break
    return regimes


def best_places(z: Floats, tested: Regimes) -> Regimes:
    """The better fit of the tested places and as many PARCS knots, both refined."""
    scaled = z / np.sqrt(noise_variances(z, tested))
    knots = ranked_knots(cusum(scaled), len(tested.places), np.ones(len(z)))
    proposed = tested.minus(*tested.places).plus(*knots)
    starts = {tested: None}
    if np.diff(proposed.bounds).min() >= tested.min_length:
        starts[proposed] = None
    refined = [refine(scaled, start) for start in starts]
    return min(refined, key=lambda regimes: float(np.sum(regimes.residuals(scaled) ** 2)))


def by_strength(z: Floats, regimes: Regimes) -> list[int]:
    """The places, ranked as PARCS ranks its knots: the last to be pruned comes first."""
    scaled = z / np.sqrt(noise_variances(z, regimes))
    pruned: list[int] = []
    while regimes.places:
        costs = {c: regimes.minus(c).gains(scaled)[c - 1].sum() for c in regimes.places}
        pruned.append(min(costs, key=costs.__getitem__))
        regimes = regimes.minus(pruned[-1])
    return pruned[::-1]
