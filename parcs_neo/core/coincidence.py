"""Whether two kinds of change coincide over sessions, and by how much one leads."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from parcs_neo.core.resampling import batch_sizes, p_value, permutations
from parcs_neo.core.types import Floats, Integers

# Changes are placed to a few trials, so gaps below this share of a session count about alike.
RESOLUTION = 0.05
# The share of lags left out at each end. A missed change leaves a far and meaningless pair.
TRIM = 0.2


def pair_in_order(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Pair sorted places one to one, in order, with the least total distance.

    Every place of the shorter side gets a partner, and ties go to the earlier one. Leading axes
    broadcast. Returns the positions in `a` and in `b` of each pair.

    >>> pair_in_order(np.array([48.0]), np.array([20.0, 50.0]))
    (array([0]), array([1]))
    """
    if a.shape[-1] > b.shape[-1]:
        return pair_in_order(b, a)[::-1]
    # total[i, j]: the least cost of pairing a[:i + 1], where a[i] takes b[j].
    total = np.abs(a[..., :, None] - b[..., None, :]).astype(float)
    n_pairs, n_choices = total.shape[-2:]
    for i in range(1, n_pairs):
        total[..., i, 1:] += np.minimum.accumulate(total[..., i - 1, :-1], axis=-1)
        total[..., i, 0] = np.inf
    partners = np.full((*total.shape[:-2], n_pairs + 1), n_choices)
    for i in reversed(range(n_pairs)):
        free = np.arange(n_choices) < partners[..., i + 1, None]
        partners[..., i] = np.where(free, total[..., i, :].round(9), np.inf).argmin(axis=-1)
    return np.broadcast_to(np.arange(n_pairs), total.shape[:-1]), partners[..., :-1]


def closeness(a: Sequence[Floats], b: Sequence[Floats]) -> Floats:
    """How near the changes of each session of `a` (rows) lie to those of each of `b` (columns).

    Places are in session lengths. A pair scores minus the logarithm of the chance that as many
    random changes as it had to choose from would come as near. That and the mean over pairs keep
    sessions with many changes from scoring more, and bound the harm of one far pair.
    """
    scores = np.empty((len(a), len(b)))
    counts = np.array([len(places) for places in b])
    for count in np.unique(counts):
        columns = np.flatnonzero(counts == count)
        others = np.stack([b[j] for j in columns.tolist()])
        for row, places in enumerate(a):
            mine, theirs = pair_in_order(places, others)
            gaps = np.abs(places[mine] - np.take_along_axis(others, theirs, axis=1))
            expected = 2 * np.hypot(gaps * max(count, len(places)), RESOLUTION)
            scores[row, columns] = -np.log(-np.expm1(-expected)).mean(axis=1)
    return scores


def count_arrangements(sizes: Sequence[int]) -> int:
    """The ways to permute sessions within groups of these sizes."""
    return math.prod(math.factorial(size) for size in sizes)


def coincidence_test(blocks: Sequence[Floats], n_resamples: int, rng: np.random.Generator) -> float:
    """The chance of a total closeness as great as that of the true sessions.

    `blocks` holds the `closeness` of each group, within which sessions are permuted. As every cell
    has its own pairing, so has every permutation. All are used if there are at most `n_resamples`.
    """
    observed, tolerance = sum(block.trace() for block in blocks), 1e-9
    if count_arrangements([len(block) for block in blocks]) <= n_resamples:
        totals = np.zeros(1)
        for block in blocks:
            orders = np.array(list(itertools.permutations(range(len(block)))))
            totals = np.add.outer(totals, _totals(block, orders)).ravel()
        return float(np.mean(totals >= observed - tolerance))

    def draws() -> Iterator[Floats]:
        for size in batch_sizes(n_resamples, sum(len(block) for block in blocks)):
            yield np.sum([_totals(b, permutations(len(b), size, rng)) for b in blocks], axis=0)

    return p_value(observed, draws(), tolerance=tolerance)


def _totals(block: Floats, orders: Integers) -> Floats:
    return block[np.arange(len(block)), orders].sum(axis=1)


def typical_lag(lags: Floats) -> tuple[float, tuple[float, float] | None]:
    """The trimmed mean of independent lags, and its 95% interval if there are two or more.

    The standard error is Yuen's, from the winsorised lags. Below five lags nothing is trimmed, and
    this is Student's interval.
    """
    from scipy.special import stdtrit

    cut = int(TRIM * len(lags))
    kept = np.sort(lags)[cut : len(lags) - cut]
    centre, n = float(kept.mean()), len(kept)
    if n < 2:
        return centre, None
    # Lags are whole trials: a few that happen to be equal still carry the error of rounding.
    variance = max(np.clip(lags, kept[0], kept[-1]).var() * len(lags) / (n - 1), 1 / 12)
    reach = float(stdtrit(n - 1, 0.975) * np.sqrt(variance / n))
    return centre, (centre - reach, centre + reach)
