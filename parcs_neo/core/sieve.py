"""The calibrated test's null: an autoregressive model of the noise, with permuted innovations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parcs_neo.core.autoregression import (
    MIN_POOLED,
    autocorrelations,
    autoregression,
    fit_autoregression,
    lag_products,
)
from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.resampling import permutations
from parcs_neo.core.types import Floats
from parcs_neo.core.uncertainty import MAX_MEMORY

MAX_ORDER = 6
TRIALS_PER_LAG = 15
MAX_SHARED = 3
LOOK_AHEAD = 10
CLEAR_STEP = 3


@dataclass(frozen=True)
class Sieve:
    """Noise split into parts, each with its weight in the statistic and its own autoregression.

    Single precision is ample for ranking a statistic among its draws, and twice as fast.
    """

    regimes: Regimes
    observed: Floats
    weights: Floats
    coefficients: Floats
    lags: int  # How many of its own past values each part's statistic allows for.

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def draw(self, n_resamples: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Batches of noise like the observed, as (trial, draw, part) arrays, with no change.

        Innovations are permuted within regimes, and together for all parts. At order 0 these are
        plain permutations of the trials.
        """
        n_trials, n_parts = self.observed.shape
        innovations = self.observed.copy()
        for lag, coefficient in enumerate(self.coefficients, start=1):
            innovations[lag:] -= coefficient * self.observed[:-lag]
        bounds = self.regimes.bounds
        # Rows wide enough to hide Python's cost per trial; at first few, as most tests end early.
        largest = max(1, min(4096 // n_parts, 2**22 // (n_trials * n_parts)))
        drawn = 0
        while drawn < n_resamples:
            size = min(largest, max(128, 2 * drawn), n_resamples - drawn)
            drawn += size
            rows = np.hstack(
                [
                    start + permutations(int(length), size, rng)
                    for start, length in zip(bounds[:-1], np.diff(bounds), strict=True)
                ]
            )
            batch = innovations.take(rows.T, axis=0)
            colour(batch.reshape(n_trials, -1), np.tile(self.coefficients, size))
            yield batch


def colour(x: Floats, coefficients: Floats) -> None:
    """Turn innovations into the autoregressive series, in place."""
    rows, lagged = list(x), list(enumerate(coefficients, start=1))
    for t, row in enumerate(rows if lagged else []):
        for lag, coefficient in lagged[:t]:
            row += coefficient * rows[t - lag]


def fit_sieve(noise: Floats, regimes: Regimes, place: int, least_memory: float = 0.0) -> Sieve:
    """Model `noise`, the residuals of `regimes` at unit variance, to test a step at `place`.

    The coefficients come from what is left after that step too, or it would pass for
    autocorrelation. What the channels have in common becomes parts of its own: a slow shared gain
    is faint in each channel and yet strong in their sum. Noise that seems to have less memory than
    `least_memory` is given that AR(1) coefficient.
    """
    n_channels, with_step = noise.shape[1], regimes.plus(place)
    own, common = split_shared(noise, with_step.residuals(noise))
    shares = regimes.gains(own)[place - 1] / (lag_products(own, 0)[0] + NOISELESS)
    excess = regimes.degrees_of_freedom * shares.sum() - n_channels
    if common.size and excess < CLEAR_STEP * np.sqrt(n_channels) * np.log(len(noise)):
        # Directions that avoid a step of mere chance would leave it in the channels, and so
        # favour the observed order of trials over the permuted ones.
        own, common = split_shared(noise, noise)
    parts = np.hstack([own, common])
    # Between counting a shared part once and counting it for every channel that carries it.
    weights = np.concatenate([np.ones(n_channels), common.std(axis=0)])

    groups, several = [], False
    for group in np.split(parts, np.arange(n_channels, len(weights)), axis=1):
        model = steps_to_remove(group, regimes, with_step)
        several |= len(model.places) > len(with_step.places)
        groups.append((model.residuals(group), len(noise) - model.degrees_of_freedom))
    order = max(choose_order(*group) for group in groups)
    fits = [fit_autoregression(residuals, order, n_fitted) for residuals, n_fitted in groups]
    # Autocorrelation is safe to ignore if it is negative, or everywhere within a standard error.
    memories = [fit.sum(axis=0).mean() for fit in fits]
    fits = [fit * (memory > 0) for fit, memory in zip(fits, memories, strict=True)]
    if least_memory > max(0, *memories):
        order, fits = 1, [np.full((1, len(weights)), least_memory)]
    elif not least_memory and all(
        m < r.size**-0.5 for m, (r, _) in zip(memories, groups, strict=True)
    ):
        order = 0
    parts, weights, coefficients = (a.astype(np.float32) for a in (parts, weights, np.hstack(fits)))
    # Where several steps are plain, a part's own past would explain them away.
    return Sieve(regimes, parts, weights, coefficients[:order], lags=0 if several else order)


def split_shared(noise: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """The channels' own noise, and the parts that they share, as judged from `residuals`."""
    common = noise @ shared_directions(residuals).T
    return noise - common @ np.linalg.lstsq(common, noise)[0], common


def steps_to_remove(x: Floats, regimes: Regimes, with_step: Regimes) -> Regimes:
    """The greedy steps that fit far better than AR(1) noise does, by BIC, or else `with_step`."""
    n_trials, n_parts = x.shape
    penalty = n_parts + 2 * np.sqrt(n_parts) * np.log(n_trials)
    freedom, costs = regimes.degrees_of_freedom, {}
    for added in range(min(LOOK_AHEAD, freedom // 3) + 1):
        r = regimes.residuals(x)
        energy, lagged = lag_products(r, 1) + NOISELESS
        # Burg's estimate, as Yule and Walker's would fit a random walk too badly.
        memory = np.clip(lagged / (energy - (r[0] ** 2 + r[-1] ** 2) / 2), 0, 1)
        innovations = lag_products(r[1:] - memory * r[:-1], 0)[0] + (1 - memory**2) * r[0] ** 2
        costs[regimes] = freedom * np.log(innovations + 1e-6).sum() + added * penalty
        if not regimes.admissible.any():
            break
        gains = regimes.gains(x) @ (1 / energy)
        regimes = regimes.plus(1 + int(np.argmax(np.where(regimes.admissible, gains, -1))))
    best = min(costs, key=costs.__getitem__)
    return best if len(best.places) >= len(with_step.places) else with_step


def choose_order(residuals: Floats, n_fitted: int) -> int:
    """The order, 1 or more, at which the channels' mean autocorrelations have the best BIC.

    Where BIC finds any memory in a population, AIC says how long it is. Slow noise under fast
    noise has a faint, long tail, and to miss it in every channel adds up to a false change.
    """
    most = min(MAX_ORDER, max(1, len(residuals) // TRIALS_PER_LAG))
    products = lag_products(residuals, most)
    pooled = (products / np.maximum(products[0], NOISELESS**2)).mean(axis=1)
    _, energies = autoregression(pooled + (1 - pooled) * n_fitted / len(residuals))
    misfit, orders = residuals.size * np.log(energies), np.arange(most + 1)
    scores = misfit + np.log(residuals.size) * orders
    if scores.argmin() > 0 and residuals.shape[1] >= MIN_POOLED:
        scores = misfit + 2 * orders
    return 1 + int(np.argmin(scores[1:]))


def usual_memory(z: Floats, regimes: Regimes) -> float:
    """The channels' median lag-1 autocorrelation, each after its own steps, if beyond chance.

    A channel that is tested alone often underestimates its own, and then passes too easily.
    """
    if z.shape[1] < MIN_POOLED or not regimes.admissible.any():
        return 0.0
    places = 1 + np.where(regimes.admissible[:, None], regimes.gains(z), -1).argmax(axis=0)
    memories = []
    for place, x in zip(places, z.T[..., None], strict=True):
        model = steps_to_remove(x, regimes, regimes.plus(place))
        # A step uses up its size and its place.
        n_fitted = len(z) - model.degrees_of_freedom + len(model.places)
        memories.append(autocorrelations(model.residuals(x), 1, n_fitted)[1, 0])
    memory = float(np.median(memories))
    return min(memory, MAX_MEMORY) if memory > 2 * z.size**-0.5 else 0.0


def shared_directions(residuals: Floats) -> Floats:
    """Orthonormal rows along which the channels fluctuate together more than chance allows."""
    unit = residuals / np.maximum(np.linalg.norm(residuals, axis=0), NOISELESS)
    n_trials, n_channels = unit.shape
    wide = n_channels > n_trials
    variances, vectors = np.linalg.eigh(unit @ unit.T if wide else unit.T @ unit)
    # A tenth above the Marchenko-Pastur edge, for as many trials as are in effect independent.
    memory = max(float(lag_products(unit, 1)[1].mean()), 0)
    edge = 1.1 * (1 + np.sqrt(n_channels / n_trials * (1 + memory) / (1 - memory))) ** 2
    strong = np.flatnonzero(variances > edge)[-MAX_SHARED:]
    if wide:
        return (unit.T @ vectors[:, strong] / np.sqrt(variances[strong])).T
    return vectors[:, strong].T
