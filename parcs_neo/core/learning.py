"""The state-space learning curve of Smith et al. (2004, J. Neurosci. 24:447).

The log odds of a correct trial start at chance and take a Gaussian step on every trial, whose size
is estimated by maximum likelihood. Two things differ from the paper:

- Its filter and smoother take the log odds to be Gaussian. Here their whole distribution is carried
  on a grid, since a run of correct trials skews it, and the curve is its median.
- It finds the step size by EM. Here the likelihood is maximised directly, and between bounds: it
  often peaks at zero for an animal at chance, and has no peak for one that is always correct.
"""

from typing import NamedTuple

import numpy as np

from parcs_neo.core.types import Floats, Mask

CERTAINTY = 0.95
# The steps' standard deviations that are tried. The largest takes even odds to 73% in one trial.
STEP_SIZES = np.geomspace(0.05, 1.0, 9)
# The grid's cells, and how far it reaches beyond both chance and even odds, in log odds.
CELL, REACH = 0.08, 7.0


class Curve(NamedTuple):
    """Each trial's chance of being correct, given all trials.

    `probability` is the median. `lower` and `upper` are the paper's 90% band, so `lower` exceeds
    chance where `above_chance`, the certainty of that, exceeds 95%. `row` is the 0-based one from
    which it does so to the end, or None. `step_size` is the steps' standard deviation.
    """

    probability: Floats
    lower: Floats
    upper: Floats
    above_chance: Floats
    row: int | None
    step_size: float


def fit_learning_curve(correct: Floats | Mask, chance: float = 0.5) -> Curve:
    """The curve of a series of 1 (correct) and 0. A NaN is a trial that passed with no outcome."""
    outcomes = np.asarray(correct, dtype=float)
    known = ~np.isnan(outcomes)
    if outcomes.ndim != 1 or not known.any() or not np.isin(outcomes[known], (0, 1)).all():
        raise ValueError("A learning curve needs one series of 0 and 1, with at least one trial.")
    if not 0 < chance < 1:
        raise ValueError(f"Chance must lie between 0 and 1, but is {chance}.")

    start = float(np.log(chance) - np.log1p(-chance))
    # Chance lies on an edge between cells, so that no cell is partly above it.
    n_below, n_above = (int(np.ceil((REACH + max(side, 0)) / CELL)) for side in (start, -start))
    edges = start + CELL * np.arange(-n_below, n_above + 1)
    states = edges[:-1] + CELL / 2
    by_outcome = np.array([_logistic(-states), _logistic(states), np.ones(len(states))])
    likelihoods = by_outcome[np.where(known, outcomes, 2).astype(int)]

    def filtered(size: float) -> tuple[Floats, float]:
        transition = _step(states[:, None], states, size)
        return _filter(likelihoods, _step(start, states, size), transition)

    size = _peak(np.array([filtered(size)[1] for size in STEP_SIZES]))
    posterior = _smooth(filtered(size)[0], _step(states[:, None], states, size))
    lower, median, upper = (
        _logistic(_quantile(posterior, edges, share)) for share in (1 - CERTAINTY, 0.5, CERTAINTY)
    )
    above_chance = posterior[:, n_below:].sum(axis=1).clip(max=1)
    row = _start_of_last_run(above_chance > CERTAINTY)
    return Curve(median, lower, upper, above_chance, row, size)


def criterion_row(correct: Floats, least: int, among: int) -> int | None:
    """The correct trial that begins the first run of `least` correct within `among` trials.

    >>> criterion_row(np.array([1, 0, 0, 0, 1, 0, 1, 1]), 3, 4)
    4
    """
    rows = np.flatnonzero(correct == 1)
    ends = rows[least - 1 :]
    starts = rows[: len(ends)][ends - rows[: len(ends)] < among]
    return int(starts[0]) if len(starts) else None


def _peak(log_likelihoods: Floats) -> float:
    """The likeliest step size, from a parabola through the best one tried and its neighbours."""
    # Sizes that only rounding tells apart, as for a single trial, count as the smallest.
    best = int(np.argmax(log_likelihoods > log_likelihoods.max() - 1e-9))
    if best in (0, len(STEP_SIZES) - 1):
        return float(STEP_SIZES[best])
    before, at, after = log_likelihoods[best - 1 : best + 2]
    shift = 0.5 * (before - after) / (before - 2 * at + after)
    return float(STEP_SIZES[best] * (STEP_SIZES[1] / STEP_SIZES[0]) ** shift)


def _step(origins: Floats | float, states: Floats, size: float) -> Floats:
    """The chance of moving from each origin to each state. No step leaves the grid."""
    density = np.exp(-0.5 * ((states - origins) / size) ** 2)
    # The floor keeps every state possible, and the arithmetic clear of slow subnormal numbers.
    return np.asarray((density / density.sum(axis=-1, keepdims=True)).clip(min=1e-100))


def _filter(likelihoods: Floats, first: Floats, transition: Floats) -> tuple[Floats, float]:
    """Each state given the trials up to it, and the log likelihood of the whole series."""
    filtered, evidence = np.empty_like(likelihoods), np.empty(len(likelihoods))
    predicted = first
    for trial, likelihood in enumerate(likelihoods):
        evidence[trial] = predicted @ likelihood
        filtered[trial] = predicted * likelihood / evidence[trial]
        predicted = filtered[trial] @ transition
    return filtered, float(np.log(evidence).sum())


def _smooth(filtered: Floats, transition: Floats) -> Floats:
    """Each state given all trials."""
    smoothed, predicted = filtered.copy(), filtered @ transition
    for trial in range(len(filtered) - 2, -1, -1):
        smoothed[trial] *= transition @ (smoothed[trial + 1] / predicted[trial])
    return smoothed


def _quantile(posterior: Floats, edges: Floats, share: float) -> Floats:
    cumulative, rows = posterior.cumsum(axis=1), np.arange(len(posterior))
    cells = (cumulative < share).sum(axis=1)
    excess = (cumulative[rows, cells] - share) / posterior[rows, cells]
    return np.asarray(edges[cells + 1] - CELL * excess)


def _start_of_last_run(sure: Mask) -> int | None:
    return int(np.flatnonzero(~sure).max(initial=-1)) + 1 if sure[-1] else None


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))
