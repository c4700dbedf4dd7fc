import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from parcs_neo.core.coincidence import closeness, coincidence_test, pair_in_order, typical_lag

places = st.lists(st.integers(0, 40), max_size=5, unique=True).map(sorted)


def naive_pairs(a, b):
    n = min(len(a), len(b))
    options = itertools.product(itertools.combinations(a, n), itertools.combinations(b, n))
    return min(options, key=lambda sides: np.abs(np.subtract(*sides)).sum())


@given(places, places)
def test_pairing_has_the_least_distance_of_all_that_keep_order(a, b):
    a, b = np.array(a, float), np.array(b, float)
    i, j = pair_in_order(a, b)
    assert len(i) == len(j) == min(len(a), len(b))
    assert (np.diff([i, j]) > 0).all()
    assert np.abs(a[i] - b[j]).sum() == np.abs(np.subtract(*naive_pairs(a, b))).sum()


def test_a_tie_goes_to_the_earlier_change_whatever_the_rounding():
    assert pair_in_order(np.array([0.2]), np.array([0.1, 0.3]))[1].tolist() == [0]


def test_closeness_pairs_every_two_sessions_afresh():
    rng = np.random.default_rng(0)
    a, b = ([np.sort(rng.random(n)) for n in rng.integers(1, 5, 7)] for _ in range(2))

    def score(x, y):
        gaps = np.subtract(*naive_pairs(x, y)) * max(len(x), len(y))
        return -np.log(1 - np.exp(-2 * np.sqrt(gaps**2 + 0.05**2))).mean()

    np.testing.assert_allclose(closeness(a, b), [[score(x, y) for y in b] for x in a])


def test_few_permutations_are_all_counted_within_groups():
    rng = np.random.default_rng(1)
    a, b = rng.random((3, 3)), rng.random((4, 4))
    totals = [
        a[range(3), i].sum() + b[range(4), j].sum()
        for i in itertools.permutations(range(3))
        for j in itertools.permutations(range(4))
    ]
    assert coincidence_test([a, b], 144, rng) == np.mean(np.array(totals) >= totals[0])


def test_sampled_permutations_agree_with_all_of_them():
    rng = np.random.default_rng(2)
    blocks = [rng.random((6, 6)), rng.random((4, 4))]
    exact = coincidence_test(blocks, 720 * 24, rng)
    assert coincidence_test(blocks, 9999, rng) == pytest.approx(exact, abs=0.02)


def test_a_sampled_p_value_is_never_zero_and_ties_count_against_it():
    rng = np.random.default_rng(3)
    assert coincidence_test([np.eye(20)], 99, rng) == 1 / 100
    assert coincidence_test([np.full((20, 20), 0.1)], 99, rng) == 1


def test_four_lags_get_students_interval():
    lags = np.array([-4.0, -1, 0, 7])
    centre, interval = typical_lag(lags)
    assert centre == 0.5
    assert interval == pytest.approx(tuple(stats.ttest_1samp(lags, 0).confidence_interval()))


def test_one_far_lag_of_six_is_trimmed():
    # Winsorised: -4 -4 -3 -2 -1 -1, whose squares about their mean sum to 9.5; four are kept.
    reach = stats.t.ppf(0.975, 3) * np.sqrt(9.5 / (4 * 3))
    centre, interval = typical_lag(np.array([-5.0, -4, -3, -2, -1, 80]))
    assert (centre, *interval) == pytest.approx((-2.5, -2.5 - reach, -2.5 + reach))


def test_one_lag_has_no_interval_and_equal_lags_have_some_width():
    assert typical_lag(np.array([2.0])) == (2, None)
    low, high = typical_lag(np.full(4, 2.0))[1]
    assert 1.5 < low < 2 < high < 2.5
