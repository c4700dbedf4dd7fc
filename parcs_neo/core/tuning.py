"""A change in tuning as a change in the mean: of each trial's estimate of the dependence."""

from itertools import pairwise

import numpy as np

from parcs_neo.core.drift import slow_fit
from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.types import Floats


def dependence(x: Floats, of_x: Regimes, variable: Floats, of_variable: Regimes) -> Floats:
    """(T, N * L): each channel's noise times each of the variable's L columns.

    `of_x` has the channels' steps in mean, and the variable among its covariates. Both factors are
    taken about their own steps and drift, so neither a change of rate nor one in how often each
    condition occurs moves the product's mean.
    """
    noise, contrasts = x - slow_fit(x, of_x), variable - slow_fit(variable, of_variable)
    noise[:, np.ptp(of_x.residuals(x), axis=0) <= NOISELESS * np.abs(x).max(axis=0)] = 0
    return (noise[:, :, None] * contrasts[:, None]).reshape(len(x), -1)


def slopes(x: Floats, variable: Floats, regimes: Regimes) -> Floats:
    """(regimes, N, L): each channel's slope on each column. NaN where the column is constant."""
    found = []
    for start, stop in pairwise(regimes.bounds):
        centred = variable[start:stop] - variable[start:stop].mean(axis=0)
        energy = np.sum(centred**2, axis=0)
        varies = np.ptp(variable[start:stop], axis=0) > 0
        found.append(x[start:stop].T @ centred / np.where(varies, energy, np.nan))
    return np.array(found)
