import numpy as np
import pytest
from scipy import stats

from parcs_neo.core.comparison import compare_means, least_p_value

A, B = np.array([31.0, 44, 52, 70]), np.array([12.0, 20, 27, 29, 35, 48])


def naive_p(a, b):
    def size(x, y, axis):
        return np.abs(stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic)

    return stats.permutation_test((a, b), size, alternative="greater").pvalue


def test_the_p_value_and_the_interval_are_those_of_scipys_permutation_test():
    p, (low, high) = compare_means(A, B, 0.05, 9999, np.random.default_rng(0))
    assert p == pytest.approx(naive_p(A, B))
    inside = [naive_p(A - shift, B) > 0.05 for shift in np.add.outer([low, high], [-0.1, 0.1]).flat]
    assert inside == [False, True, True, False]


@pytest.mark.parametrize(("sizes", "bounded"), [((3, 3), 0), ((4, 4), 1), ((2, 4), 0), ((2, 5), 1)])
def test_the_fewest_animals_that_can_differ(sizes, bounded):
    found = compare_means(A[: sizes[0]] + 1000, B[: sizes[1]], 0.05, 999, np.random.default_rng(0))
    assert found.p_value == pytest.approx(least_p_value(*sizes))
    assert (found.interval is not None) == bounded


def test_unequal_groups_that_are_alike_differ_one_time_in_twenty():
    rng = np.random.default_rng(0)
    found = [
        compare_means(*np.split(rng.normal(0, 15, 14), [4]), 0.05, 199, rng) for _ in range(300)
    ]
    assert 0.02 <= np.mean([p <= 0.05 for p, _ in found]) <= 0.08
    assert all((p > 0.05) == (low <= 0 <= high) for p, (low, high) in found)
