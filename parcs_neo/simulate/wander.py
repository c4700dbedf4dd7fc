"""Slow drift like that of recorded units."""

import numpy as np

from parcs_neo.core.spectra import to_trials
from parcs_neo.core.types import Floats


def wander(n_trials: int, n_channels: int, rng: np.random.Generator) -> Floats:
    """(T, N) independent courses with a mean of 0, and a mean square of 1 over all channels.

    Each has a power that falls as 1/f to 1/f^2, and some wander much more than others.
    """
    slopes, sizes = rng.uniform(1, 2, (n_channels, 1)), rng.exponential(1, (n_channels, 1))
    power = np.zeros((n_channels, n_trials))
    power[:, 1:] = np.arange(1.0, n_trials) ** -slopes
    power[:, 1:] *= sizes * n_trials / power.sum(axis=1, keepdims=True).clip(1)
    return to_trials(np.sqrt(power) * rng.standard_normal(power.shape)).T
