"""Which channels take part in a change."""

import numpy as np

from parcs_neo.core.autoregression import fit_autoregression
from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.resampling import batch_sizes, permutations
from parcs_neo.core.types import Floats
from parcs_neo.core.uncertainty import MAX_MEMORY

N_PERMUTATIONS = 500


def channel_tests(
    z: Floats, regimes: Regimes, place: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each channel's squared t for its step at `place`, and the p-value.

    Only the two regimes beside the change count, as a unit's noise may differ elsewhere.
    """
    from scipy.special import fdtrc  # SciPy takes longer to import than most analyses to run.

    start, stop = regimes.around(place)
    freedom = stop - start - 2 - regimes.trend
    if freedom < 1:
        return np.zeros(z.shape[1]), np.ones(z.shape[1])
    others = regimes.minus(place)
    without, residuals = others.residuals(z)[start:stop], regimes.residuals(z)[start:stop]
    gains = without[: place - start].sum(axis=0) ** 2 / others.step_energy[place - 1]
    variances = np.maximum(np.sum(residuals**2, axis=0) / freedom, NOISELESS)
    memory = np.clip(fit_autoregression(residuals, 1, stop - start - freedom)[0], 0, MAX_MEMORY)
    inflation = (1 + memory) / (1 - memory)
    scores = gains / variances / inflation
    p_values = fdtrc(1, np.maximum(freedom / inflation, 1), scores)
    return scores, np.maximum(p_values, permuted_share(without, place - start, gains, rng))


def permuted_share(
    residuals: Floats, place: int, gains: Floats, rng: np.random.Generator
) -> Floats:
    """How often a random set of trials gives as large a gain.

    This bounds the p-value of a sparse unit, whose two or three spikes are far from normal.
    """
    n_trials = len(residuals)
    observed = np.sqrt(gains * place * (n_trials - place) / n_trials) * (1 - 1e-9)
    reached = np.zeros(residuals.shape[1])
    for size in batch_sizes(N_PERMUTATIONS, n_trials):
        chosen = (permutations(n_trials, size, rng) < place).astype(float)
        reached += (np.abs(chosen @ residuals) >= observed).sum(axis=0)
    return reached / N_PERMUTATIONS
