"""Small versions of the accuracy benchmark. Bounds allow three standard errors for chance."""

import numpy as np
import pytest
from parcs_neo.core.autoregression import autoregression, lag_products
from parcs_neo.core.sieve import choose_order, fit_sieve, steps_to_remove, usual_memory
from parcs_neo.core.statistic import explained

from benchmarks import scenarios, scoring
from parcs_neo.core.regimes import Regimes, standardise


def draws(name, n):
    return (scoring.generator(name, 1, number) for number in range(n))


def detect(make, rng, **options):
    return scoring.detect(make(rng), rng, n_resamples=99, **options)


def slack(share, n):
    return 3 * np.sqrt(share * (1 - share) / n)


@pytest.mark.parametrize("trend", [False, True])
def test_the_statistic_is_the_share_of_squared_error_that_a_step_removes(trend):
    x = np.random.default_rng(0).normal(size=(20, 3))
    regimes, t = Regimes(20, (8,), trend), np.arange(20)

    def error(*places):
        design = np.column_stack([t**0, *(t >= c for c in places), *([t] if trend else [])])
        return np.linalg.lstsq(design.astype(float), x)[1]

    shares = explained(regimes.residuals(x)[:, None], regimes, 0, np.ones(3))
    for place in 3, 11, 17:
        assert shares[place - 1, 0] == pytest.approx(np.sum(1 - error(8, place) / error(8)))


def test_levinson_solves_the_yule_walker_equations():
    products = lag_products(scenarios.autoregressive(np.random.default_rng(0), 200, 1, 0.5), 3)[
        :, 0
    ]
    toeplitz = products[np.abs(np.subtract.outer(range(3), range(3)))]
    np.testing.assert_allclose(autoregression(products)[0], np.linalg.solve(toeplitz, products[1:]))


@pytest.mark.parametrize("name", scenarios.NO_CHANGE)
def test_false_alarms_stay_near_alpha(name):
    make, limit = scenarios.NO_CHANGE[name]
    alarms = [len(detect(make, rng, max_changes=1).indices) for rng in draws(name, 100)]
    assert np.mean(alarms) <= limit / 100 + slack(limit / 100, 100)


def test_changes_are_found_and_intervals_cover_them():
    right, covered = [], []
    for name, (make, truth, _) in scenarios.WITH_CHANGES.items():
        for rng in draws(name, 25):
            changes = detect(make, rng)
            right.append(scoring.all_right(changes.indices, truth, len(changes.means)))
            covered += [inside for inside, _ in scoring.intervals(changes, truth)]
    assert np.mean(right) >= 0.79 - slack(0.79, len(right))
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("name", scenarios.STEP_OR_GRADUAL)
def test_steps_are_told_from_drift(name):
    make, is_step = scenarios.STEP_OR_GRADUAL[name]
    share = np.mean(["step" in detect(make, rng).shapes for rng in draws(name, 40)])
    assert share >= 0.85 - slack(0.85, 40) if is_step else share <= 0.1 + slack(0.1, 40)


@pytest.mark.parametrize("name", scenarios.WITH_TREND)
def test_a_linear_trend_makes_no_change_and_hides_none(name):
    make, truth = scenarios.WITH_TREND[name]
    found = [detect(make, rng, trend="linear") for rng in draws(name, 40)]
    right = [scoring.all_right(c.indices, truth, len(c.means)) for c in found]
    assert np.mean(right) >= 0.9 - slack(0.9, 40)


def test_few_of_the_units_said_to_take_part_do_not():
    results = [
        scoring.taking_part(make(rng), n_changing, rng)
        for name, (make, n_changing) in scenarios.SOME_UNITS.items()
        if n_changing
        for rng in draws(name, 10)
    ]
    false, found = np.mean(results, axis=0)
    assert false <= 0.1
    assert found >= 0.5


def test_unit_by_unit_seldom_names_a_unit_in_noise():
    named = [
        scoring.unit_by_unit(scenarios.white(rng, 40, 8), 0, rng)[0] for rng in draws("noise", 40)
    ]
    assert np.mean(named) <= 0.05 + slack(0.05, 40)


def test_slow_noise_under_fast_noise_gets_a_long_memory_and_white_noise_does_not():
    def order(make):
        return np.median([choose_order(make(rng), 0) for rng in draws("order", 15)])

    assert order(scenarios.HARD_CASES["White plus 0.3 of AR(1) 0.9, 100 x 30"]) >= 4
    assert order(lambda rng: scenarios.white(rng, 100, 30)) == 1


@pytest.mark.parametrize("coefficient", [0, 0.3, 0.6])
@pytest.mark.parametrize("size", [0, 10])
def test_the_units_usual_memory_is_that_of_their_noise_and_not_of_their_steps(coefficient, size):
    x = scenarios.autoregressive(np.random.default_rng(0), 100, 40, coefficient)
    x[30:60] += size
    assert usual_memory(x, Regimes(100, min_length=3)) == pytest.approx(coefficient, abs=0.07)


def test_a_second_change_in_other_units_is_not_taken_for_shared_slow_noise():
    x = scenarios.white(np.random.default_rng(0), 600, 30)
    x[200:, :9] += 2
    x[400:, -9:] -= 2
    sieve = fit_sieve(standardise(x), Regimes(600, min_length=3), 200)
    assert len(sieve.weights) > 30
    assert sieve.coefficients.sum(axis=0).max() < 0.2


def test_the_noise_is_fitted_after_the_candidate_step_where_no_step_is_plain():
    x, whole = scenarios.white(np.random.default_rng(0), 100, 30), Regimes(100, min_length=3)
    assert steps_to_remove(x, whole, whole.plus(40)).places == (40,)
    x[70:] += 2
    assert steps_to_remove(x, whole, whole.plus(40)).places == (70,)
