"""Algorithm 1 of Toutounji and Durstewitz (2018): forward, prune, rank."""

from dataclasses import dataclass

import numpy as np

from parcs_neo.core.splines import Spline, cusum, edge_weights
from parcs_neo.core.types import Floats, Integers

FORWARD_FACTOR = 3


@dataclass(frozen=True, eq=False)
class ParcsFit:
    """A PARCS model of a series of T trials and N channels, with M knots.

    Attributes
    ----------
    knots : (M,) int
        Best first. Knot c means that row c is the first of the new regime.
    mse : (M + 1,) float
        Mean squared error, on the CUSUM scale, of the nested models with 0..M knots.
    cusum, fitted : (T, N) float
        The CUSUM transform of the series, and its piecewise linear fit.
    means : (T, N) float
        The fit inverted to the scale of the series: constant between knots.
    steps : (M, N) float
        The step of each channel at each knot, in the order of `knots`.
    """

    knots: Integers
    mse: Floats
    cusum: Floats
    fitted: Floats
    means: Floats
    steps: Floats


def fit(x: Floats, n_knots: int, gamma: float = 0.0) -> ParcsFit:
    y = cusum(x)
    # The transform is 0 at t = T whatever the data, so that step borrows its neighbour's weight.
    weights = np.pad(edge_weights(len(y), 2 * gamma), (0, 1), mode="edge")
    weights /= weights.mean()
    knots = ranked_knots(y, n_knots, weights)
    mse = np.empty(n_knots + 1)
    for m in range(n_knots + 1):
        fitted = Spline(knots[:m], weights).fit(y)
        residual = y - fitted
        mse[m] = weights @ np.vecdot(residual, residual) / y.size
    means = invert(fitted, x)
    return ParcsFit(knots, mse, y, np.array(fitted), means, means[knots] - means[knots - 1])


def ranked_knots(y: Floats, n_knots: int, weights: Floats) -> Integers:
    knots = forward(y, min(FORWARD_FACTOR * n_knots, len(y) - 2), weights)
    return rank(y, prune(y, knots, n_knots, weights), weights)


def forward(y: Floats, n_knots: int, weights: Floats) -> Integers:
    """Add, one at a time, the knot that lowers the error most."""
    knots = np.empty(0, dtype=int)
    for _ in range(n_knots):
        knots = np.append(knots, 1 + np.argmax(Spline(knots, weights).addition_gains(y)))
    return knots


def prune(y: Floats, knots: Integers, n_knots: int, weights: Floats) -> Integers:
    """Drop, one at a time, the knot whose loss raises the error least."""
    while len(knots) > n_knots:
        spline = Spline(knots, weights)
        knots = np.delete(spline.knots, np.argmin(spline.removal_costs(y)))
    return knots


def rank(y: Floats, knots: Integers, weights: Floats) -> Integers:
    """Prune down to nothing. The knot that goes last ranks first."""
    ranked = np.empty_like(knots)
    for m in reversed(range(len(knots))):
        kept = prune(y, knots, m, weights)
        (ranked[m],) = set(knots) - set(kept)
        knots = kept
    return ranked


def invert(fitted: Floats, x: Floats) -> Floats:
    """The step means whose CUSUM transform has the slopes of `fitted`."""
    slopes = np.diff(fitted, axis=0)
    return np.concatenate([slopes[:1], slopes]) + x.mean(axis=0)


def step_means(x: Floats, knots: Integers) -> Floats:
    """The inverted PARCS model with the given knots."""
    return invert(Spline(knots, np.ones(len(x))).fit(cusum(x)), x)
