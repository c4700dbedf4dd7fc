"""The paper's measures. `places` and `p_values` are (realisations, candidates) arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.reproduction.design import Series
from benchmarks.reproduction.runs import Outcome, Results

ALPHA = 0.05


class Estimate(NamedTuple):
    value: float
    error: float


def mean(samples: np.ndarray) -> Estimate:
    """The mean and its standard error, or NaN where there are too few samples."""
    if len(samples) < 2:
        return Estimate(np.nan, np.nan)
    return Estimate(float(np.mean(samples)), float(np.std(samples, ddof=1) / len(samples) ** 0.5))


def percent(samples: np.ndarray) -> Estimate:
    return mean(100.0 * samples)


def median(samples: np.ndarray) -> Estimate:
    """The median and its bootstrap standard error."""
    resampled = np.random.default_rng(0).choice(samples, (200, len(samples)))
    return Estimate(float(np.median(samples)), float(np.median(resampled, axis=1).std()))


def centre_bias(places: np.ndarray, index: int, n_trials: int) -> np.ndarray:
    """Each error, positive where it points from the true change towards the centre."""
    return index - places if index > n_trials / 2 else places - index


def detections(outcome: Outcome, alpha: float = ALPHA) -> np.ndarray:
    """The places, with NaN for those that the test rejects."""
    return np.where(outcome["p_values"] <= alpha, outcome["places"], np.nan)


def count(found: np.ndarray) -> np.ndarray:
    return np.isfinite(found).sum(axis=1)


def type_1(found: np.ndarray, n_changes: int) -> Estimate:
    """The percentage of realisations with more detections than changes."""
    return percent(count(found) > n_changes)


def type_2(found: np.ndarray, n_changes: int) -> Estimate:
    """The percentage of realisations with fewer detections than changes."""
    return percent(count(found) < n_changes)


def hits(found: np.ndarray, index: int, reach: float) -> np.ndarray:
    """Whether each realisation has a detection within `reach` trials of the change."""
    return (np.abs(found - index) <= reach).any(axis=1)


def accuracy(found: np.ndarray, indices: Sequence[int], reach: float) -> list[Estimate]:
    """For each change: the rate of hits, less the type I rate over M. The paper's reach is T/20."""
    penalty = (count(found) > len(indices)) / len(indices)
    return [percent(hits(found, index, reach) - penalty) for index in indices]


def rejection_rates(p_values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The share of p-values at or below each level: one axis of a P-P or ROC curve."""
    return np.searchsorted(np.sort(p_values, axis=None), levels, side="right") / p_values.size


def roc(null: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The false-alarm rate and the power at every nominal level at which either moves."""
    levels = np.unique(np.concatenate([[0], null, changed], axis=None))
    return rejection_rates(null, levels), rejection_rates(changed, levels)


def area_under_roc(null: np.ndarray, changed: np.ndarray) -> Estimate:
    """The chance, in percent, that a changed series has the smaller p-value; DeLong's error."""
    wins = (np.sign(null.reshape(-1, 1) - changed.ravel()) + 1) / 2
    by_null, by_changed = percent(wins.mean(axis=1)), percent(wins.mean(axis=0))
    return Estimate(by_null.value, float(np.hypot(by_null.error, by_changed.error)))


def shared_centre_bias(
    results: Results, series: Sequence[Series], methods: Sequence[str]
) -> tuple[np.ndarray, Estimate]:
    """Each method's centre biases (rows) where all detect the change, and how often all do."""
    biases = np.hstack(
        [
            [
                centre_bias(detections(results[one, method])[:, 0], *one.indices, one.n_trials)
                for method in methods
            ]
            for one in series
        ]
    )
    shared = np.isfinite(biases).all(axis=0)
    return biases[:, shared], percent(shared)
