"""The calibrated test's statistic, for batches of series as (trial, draw, part) arrays.

Nearly all of a test's time is spent here, so each function uses up the batch that it is given.
"""

from itertools import pairwise

import numpy as np

from parcs_neo.core.autoregression import autoregression, lag_products
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.resampling import BATCH_VALUES
from parcs_neo.core.sieve import LOOK_AHEAD, Sieve
from parcs_neo.core.sums import accumulate
from parcs_neo.core.types import Floats

# Near an edge, neighbouring places are almost separate tests. This power evens that out a little.
EDGE_POWER = 0.2
TINY = 1e-12


def remove_model(x: Floats, regimes: Regimes) -> Floats:
    """Turn the batch into its residuals, in place."""
    flat = x.reshape(len(x), -1)
    for start, stop in pairwise(regimes.bounds):
        flat[start:stop] -= np.full(stop - start, 1 / (stop - start), x.dtype) @ flat[start:stop]
    if regimes.trend:
        time = regimes.basis[:, -1].astype(x.dtype)
        flat -= np.outer(time, time @ flat)
    return flat.reshape(x.shape)


def explained(residuals: Floats, regimes: Regimes, order: int, weights: Floats) -> Floats:
    """The share of noise that a step at each place explains, given each part's own past.

    A step that removes g from the squared error removes about g from every lag product too. The
    Yule-Walker innovation energy then falls by the share g w / (1 - g a), where w is the inverse
    of the long-run energy and a is the sum of such inverses over the lower orders. The parts'
    shares are weighted and summed.
    """
    products = lag_products(residuals, order)
    inverses = []
    for lower in range(order + 1):
        coefficients, energies = autoregression(products[: lower + 1])
        inverses.append((1 - coefficients.sum(axis=0)) ** 2 / np.maximum(energies[-1], TINY))
    w, a = inverses[-1], sum(inverses[:-1])
    weighted, energy = w * weights, regimes.step_energy.astype(residuals.dtype)[:, None, None]
    shares = np.empty(residuals.shape[:2], residuals.dtype)
    sums, size = accumulate(residuals), max(1, BATCH_VALUES // (2 * w.size))
    for start in range(0, len(sums), size):
        rows = slice(start, start + size)
        gains = np.square(sums[rows], out=sums[rows])
        if order == 0:
            shares[rows] = np.vecdot(gains, weighted) / energy[rows, 0]
            continue
        # Multiplied through by the step's energy. No share can pass 1.
        left = (1 + 1e-6) * energy[rows] - gains * a
        gains /= np.maximum(left, gains * w, out=left)
        shares[rows] = np.vecdot(gains, weighted)
    return shares


def scan(residuals: Floats, regimes: Regimes, order: int, weights: Floats) -> Floats:
    """The evidence for one more change at each place (rows) in each draw (columns)."""
    excess = regimes.degrees_of_freedom * explained(residuals, regimes, order, weights)
    excess -= weights.sum()
    excess *= (4 * regimes.step_energy[:, None] / regimes.n_trials) ** EDGE_POWER
    excess[~regimes.admissible] = -np.inf
    return excess


def single(x: Floats, sieve: Sieve) -> Floats:
    """The evidence in each draw for one more change, at its best place."""
    # Plain permutations within regimes keep the regimes' means at zero.
    residuals = remove_model(x, sieve.regimes) if sieve.order or sieve.regimes.trend else x
    return scan(residuals, sieve.regimes, sieve.lags, sieve.weights).max(axis=0)


def single_or_several(x: Floats, sieve: Sieve) -> Floats:
    """The same, or the evidence for several more changes if that is greater.

    Changes that go up and down hide one another from `single`: each makes the others look like
    slow noise. So steps are added greedily, and the first j score their summed evidence / (j + 1).
    """
    regimes, (n_trials, n_draws, _) = sieve.regimes, x.shape
    residuals = remove_model(x.copy(), regimes)
    residuals /= np.maximum(np.sqrt(lag_products(residuals, 0)[0]), TINY)
    basis, time = regimes.basis.astype(x.dtype), np.arange(1, n_trials + 1)[:, None]
    energy = np.repeat(regimes.step_energy[:, None], n_draws, axis=1)
    admissible = np.repeat(regimes.admissible[:, None], n_draws, axis=1)

    def innovation_energy() -> Floats:
        return np.maximum(autoregression(lag_products(residuals, sieve.lags))[1][-1], 1e-6)

    added: list[Floats] = []
    noise, total, best = innovation_energy(), np.zeros(n_draws), single(x, sieve)
    for depth in range(1, min(LOOK_AHEAD, regimes.degrees_of_freedom // 4) + 1):
        sums = accumulate(residuals.copy())
        gains = np.square(sums, out=sums) @ sieve.weights / np.maximum(energy, TINY)
        places = 1 + np.argmax(np.where(admissible, gains, -1), axis=0)
        step = ((time <= places) & admissible.any(axis=0)).astype(x.dtype)
        step -= basis @ (basis.T @ step)
        for earlier in added:
            step -= earlier * np.einsum("tb,tb->b", earlier, step)
        step /= np.maximum(np.linalg.norm(step, axis=0), TINY)
        added.append(step)
        energy -= np.cumsum(step, axis=0) ** 2
        admissible &= np.abs(time - places) >= regimes.min_length
        residuals -= step[..., None] * np.einsum("tb,tbn->bn", step, residuals)

        before, noise = noise, innovation_energy()
        freedom = regimes.degrees_of_freedom - depth + 1
        total += (freedom * (1 - noise / before) - 1) @ sieve.weights
        if depth > 1:
            best = np.maximum(best, total / (depth + 1))
    return best
