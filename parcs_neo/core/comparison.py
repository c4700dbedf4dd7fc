"""Two groups of animals compared by permuting them, and the correction for several tests."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from parcs_neo.core.resampling import permutations
from parcs_neo.core.types import Floats

# Trials are whole numbers: a few that happen to be equal still carry the error of rounding.
LEAST_VARIANCE = 1 / 12


class Comparison(NamedTuple):
    """`interval` is None where the animals are too few to exclude any difference."""

    p_value: float
    interval: tuple[float, float] | None


def least_p_value(n_a: int, n_b: int) -> float:
    """The smallest that groups of these sizes can give. Equal groups tie with their swap."""
    return (1 + (n_a == n_b)) / math.comb(n_a + n_b, n_a)


def compare_means(
    a: Floats, b: Floats, alpha: float, n_resamples: int, rng: np.random.Generator
) -> Comparison:
    """A two-sided permutation test of mean(a) - mean(b), on two values or more in each.

    The statistic is Welch's t, which unequal spreads mislead less than the plain difference. The
    interval holds the differences that the same test would not reject.
    """
    n, total = len(a), len(a) + len(b)
    if math.comb(total, n) <= n_resamples:
        chosen = np.array(list(itertools.combinations(range(total), n)))
    else:
        chosen = np.vstack([np.arange(n), permutations(total, n_resamples, rng)[:, :n]])
    # A row for each way to assign the animals, of which the first is the true one.
    in_a = np.zeros((len(chosen), total))
    np.put_along_axis(in_a, chosen, 1, axis=1)
    groups, sizes = np.array([in_a, 1 - in_a]), np.array([[n], [len(b)]])

    def p_value(difference: float) -> float:
        values = np.r_[a - difference, b] - b.mean()
        means = groups @ values / sizes
        variances = (groups @ values**2 - sizes * means**2) / (sizes - 1)
        error = np.sqrt((np.maximum(variances, LEAST_VARIANCE) / sizes).sum(axis=0))
        t = np.abs(means[0] - means[1]) / error
        return float(np.mean(t >= t[0] * (1 - 1e-7) - 1e-9))

    centre, far = a.mean() - b.mean(), 20 * (np.ptp(a) + np.ptp(b) + 1)

    def end(sign: int) -> float:
        inside, outside = centre, centre + sign * far
        # Zero is tried first, so that the interval always agrees with the p-value.
        middle = 0.0 if sign * centre < 0 and abs(centre) < far else (inside + outside) / 2
        for _ in range(24):
            inside, outside = (middle, outside) if p_value(middle) > alpha else (inside, middle)
            middle = (inside + outside) / 2
        return float(middle)

    bounded = max(p_value(centre - far), p_value(centre + far)) <= alpha
    return Comparison(p_value(0), (end(-1), end(1)) if bounded else None)


def adjust_family(p_values: Floats) -> Floats:
    """Holm's adjusted p-values. A NaN stands for a test that was not made.

    >>> adjust_family(np.array([0.04, np.nan, 0.01, 0.03])).round(2).tolist()
    [0.06, nan, 0.03, 0.06]
    """
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
