"""Channels made comparable, so that no burst and no shared gain outvotes the rest."""

import numpy as np

from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.types import Floats, Mask

CLIP = 3
# Differences of white noise correlate with their neighbours, so three count as two.
DIFFERENCES_PER_SAMPLE = 1.5


def varying(x: Floats, regimes: Regimes) -> Mask:
    """The channels that the model does not fit exactly. A constant one is not among them."""
    return np.ptp(regimes.residuals(x), axis=0) > 1e-12 * np.abs(x).max(axis=0)


def standardise(x: Floats, regimes: Regimes) -> Floats:
    """The residuals of the varying channels, clipped, in units of their fast noise."""
    z = regimes.residuals(x)[:, varying(x, regimes)]
    z /= np.abs(z).max(axis=0)
    limit = CLIP * z.std(axis=0)
    z = np.clip(z, -limit, limit)
    return z / np.sqrt(np.maximum(fast_variance(z), NOISELESS))


def fast_variance(x: Floats) -> Floats:
    """Half the mean squared difference of successive trials, which steps and drift hardly reach."""
    return np.mean(np.diff(x, axis=0) ** 2, axis=0) / 2


def shrink_shared(z: Floats) -> Floats:
    """Scale to 1 the components of the fast noise that pass the Marchenko-Pastur edge."""
    fast = np.diff(z, axis=0) / np.sqrt(2 * (len(z) - 1))
    wide = z.shape[1] > len(fast)
    variances, vectors = np.linalg.eigh(fast @ fast.T if wide else fast.T @ fast)
    shared = variances > (1 + np.sqrt(DIFFERENCES_PER_SAMPLE * z.shape[1] / len(z))) ** 2
    spreads, vectors = np.sqrt(variances[shared]), vectors[:, shared]
    directions = fast.T @ vectors / spreads if wide else vectors
    return z - (z @ directions * (1 - 1 / spreads)) @ directions.T
