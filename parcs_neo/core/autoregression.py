"""Autoregressive models of many short series at once. Time and lags run along the first axis."""

import numpy as np

from parcs_neo.core.regimes import NOISELESS
from parcs_neo.core.types import Floats

# Removing regime means hides slow noise. No more than this share is put back on trust.
MAX_HIDDEN = 0.5
# With fewer channels than this, pooling them gains nothing.
MIN_POOLED = 4


def lag_products(x: Floats, order: int) -> Floats:
    """Sums of x[t] x[t + k] over time, for k = 0..order."""
    return np.array([np.einsum("t...,t...->...", x[k:], x[: len(x) - k]) for k in range(order + 1)])


def autoregression(products: Floats) -> tuple[Floats, Floats]:
    """Levinson's recursion: the coefficients, and the innovation energy at orders 0, 1, ..."""
    coefficients = np.zeros_like(products[1:])
    energies = np.maximum(products, NOISELESS**2)
    for k in range(len(coefficients)):
        predicted = (coefficients[:k] * products[k:0:-1]).sum(axis=0)
        partial = np.clip((products[k + 1] - predicted) / energies[k], -0.999, 0.999)
        coefficients[:k] -= partial * coefficients[:k][::-1]
        coefficients[k] = partial
        energies[k + 1] = energies[k] * (1 - partial**2)
    return coefficients, energies


def inflation(products: Floats) -> Floats:
    """The variance of a long mean, relative to that of independent trials."""
    coefficients, energies = autoregression(products)
    return energies[-1] / energies[0] / np.maximum(1 - coefficients.sum(axis=0), 1e-6) ** 2


def autocorrelations(residuals: Floats, order: int, n_fitted: int) -> Floats:
    """Each channel's autocorrelations, less the bias that fitting `n_fitted` means leaves."""
    n_trials = len(residuals)
    products = lag_products(residuals, order)
    # Lag k has k terms fewer than lag 0.
    products *= 1 + np.arange(order + 1)[:, None] / n_trials
    raw = products / np.maximum(products[0], NOISELESS**2)
    raw[0] = 1
    corrected = raw
    for _ in range(2):
        hidden = np.minimum(n_fitted * inflation(corrected) / n_trials, MAX_HIDDEN)
        corrected = raw + hidden * (1 - raw)
    return corrected


def fit_autoregression(residuals: Floats, order: int, n_fitted: int) -> Floats:
    """Each channel's coefficients, pulled to their mean by the share of spread that is chance."""
    correlations = autocorrelations(residuals, order, n_fitted)
    if correlations.shape[1] >= MIN_POOLED:
        mean = correlations.mean(axis=1, keepdims=True)
        chance = max((1 - mean[1, 0] ** 2) / len(residuals), NOISELESS)
        real = 1 - chance / max(correlations[1].var(ddof=1), chance)
        correlations = mean + real * (correlations - mean)
    return autoregression(correlations)[0]
