"""The calibrated test's statistic, for batches of series as (trial, draw, part) arrays."""

from itertools import pairwise

import numpy as np

from parcs_neo.core.autoregression import autoregression, lag_products
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.sieve import Sieve
from parcs_neo.core.types import Floats

# Near an edge, neighbouring places are almost separate tests. This power evens that out a little.
EDGE_POWER = 0.2
LOOK_AHEAD = 10
TINY = 1e-12


def remove_model(x: Floats, regimes: Regimes) -> Floats:
    """The residuals, with a column for each draw and part."""
    basis = regimes.basis.astype(x.dtype)
    flat = x.reshape(len(x), -1)
    fitted = np.dot(basis, basis.T @ flat)
    return np.subtract(flat, fitted, out=fitted)


def accumulate(x: Floats) -> Floats:
    """The running sum over rows, in place. On wide rows a loop beats `np.cumsum` several times."""
    if x[0].size < 400:
        return np.cumsum(x, axis=0, out=x)
    for before, row in pairwise(x):
        row += before
    return x


def explained(x: Floats, regimes: Regimes, order: int) -> Floats:
    """The share of each part's noise that a step at each place explains, given its own past.

    A step that removes g from the squared error removes about g from every lag product too. The
    Yule-Walker innovation energy then falls by the share g w / (1 - g a), where w is the inverse
    of the long-run energy and a is the sum of such inverses over the lower orders.
    """
    residuals = remove_model(x, regimes)
    products = lag_products(residuals, order)
    inverses = []
    for lower in range(order + 1):
        coefficients, energies = autoregression(products[: lower + 1])
        inverses.append((1 - coefficients.sum(axis=0)) ** 2 / np.maximum(energies[-1], TINY))
    gains = accumulate(residuals)
    gains *= gains
    gains *= (1 / regimes.step_energy[:, None]).astype(x.dtype)
    if order == 0:
        gains *= inverses[0]
        return gains.reshape(x.shape)
    left = gains * -sum(inverses[:-1])
    left += 1 + 1e-6
    gains *= inverses[-1]
    gains /= np.maximum(left, gains, out=left)
    return gains.reshape(x.shape)


def scan(x: Floats, regimes: Regimes, order: int, weights: Floats) -> Floats:
    """The evidence for one more change at each place (rows) in each draw (columns)."""
    n_trials, n_draws, n_parts = x.shape
    shares = np.dot(explained(x, regimes, order).reshape(-1, n_parts), weights)
    excess = regimes.degrees_of_freedom * shares.reshape(n_trials, n_draws) - weights.sum()
    excess *= ((4 * regimes.step_energy[:, None] / n_trials) ** EDGE_POWER).astype(x.dtype)
    excess[~regimes.admissible] = -np.inf
    return excess


def single(x: Floats, sieve: Sieve) -> Floats:
    """The evidence in each draw for one more change, at its best place."""
    return scan(x, sieve.regimes, sieve.order, sieve.weights).max(axis=0)


def single_or_several(x: Floats, sieve: Sieve) -> Floats:
    """The same, or the evidence for several more changes if that is greater.

    Changes that go up and down hide one another from `single`: each makes the others look like
    slow noise. So steps are added greedily, and the first j score their summed evidence / (j + 1).
    """
    regimes, (n_trials, n_draws, _) = sieve.regimes, x.shape
    residuals = remove_model(x, regimes).reshape(x.shape)
    residuals /= np.maximum(np.sqrt(lag_products(residuals, 0)[0]), TINY)
    basis, time = regimes.basis.astype(x.dtype), np.arange(1, n_trials + 1)[:, None]
    energy = np.repeat(regimes.step_energy[:, None], n_draws, axis=1)
    admissible = np.repeat(regimes.admissible[:, None], n_draws, axis=1)

    def innovation_energy() -> Floats:
        return np.maximum(autoregression(lag_products(residuals, sieve.order))[1][-1], 1e-6)

    added: list[Floats] = []
    noise, total, best = innovation_energy(), np.zeros(n_draws), single(x, sieve)
    for depth in range(1, min(LOOK_AHEAD, regimes.degrees_of_freedom // 4) + 1):
        sums = accumulate(residuals.copy())
        gains = np.einsum("tbn,tbn->tb", sums, sums) / np.maximum(energy, TINY)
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
