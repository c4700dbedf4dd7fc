import itertools

import numpy as np
import pytest
from scipy.special import expit, logit

from parcs_neo.core.learning import fit_learning_curve

LEARNER = np.array([0, 1, 0, 0, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1])


def weighted_walks(correct, chance, size):
    """The model taken literally: many random walks, each with the chance that it gives the data."""
    steps = np.random.default_rng(0).normal(size=(300_000, len(correct)))
    p = expit(logit(chance) + size * steps.cumsum(axis=1))
    return p, np.where(np.isnan(correct), 1, np.where(correct == 1, p, 1 - p)).prod(axis=1)


@pytest.mark.parametrize("chance", [0.5, 0.25])
def test_the_curve_is_that_of_weighted_random_walks(chance):
    correct = LEARNER.astype(float)
    correct[4] = np.nan
    curve = fit_learning_curve(correct, chance)
    p, weights = weighted_walks(correct, chance, curve.step_size)
    expected = np.quantile(p, [0.05, 0.5, 0.95], axis=0, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose([curve.lower, curve.probability, curve.upper], expected, atol=0.01)
    np.testing.assert_allclose(
        curve.above_chance, weights @ (p > chance) / weights.sum(), atol=0.01
    )


def test_the_step_size_is_the_likeliest():
    size = fit_learning_curve(LEARNER).step_size
    less, best, more = (weighted_walks(LEARNER, 0.5, k * size)[1].mean() for k in (0.8, 1, 1.25))
    assert less < best > more


def test_the_learning_trial_starts_the_last_run_above_chance():
    curve = fit_learning_curve(np.repeat([1, 0, 1], 25))
    above = curve.lower > 0.5
    assert above[10] and not above[curve.row - 1] and above[curve.row :].all()
    assert 50 <= curve.row <= 55


def test_an_animal_that_falls_back_has_no_learning_trial():
    assert fit_learning_curve(np.r_[np.ones(30), np.tile([0, 1], 10)]).row is None


@pytest.mark.parametrize("chance", [0.001, 0.25, 0.5, 0.9])
def test_all_wrong_mirrors_all_correct(chance):
    right = fit_learning_curve(np.ones(60), chance)
    wrong = fit_learning_curve(np.zeros(60), 1 - chance)
    assert right.row is not None and wrong.row is None
    assert (right.lower > 0).all() and (right.lower < right.upper).all() and (right.upper < 1).all()
    np.testing.assert_allclose(right.lower, 1 - wrong.upper, atol=1e-6)


@pytest.mark.parametrize("chance", [0.25, 0.5, 0.8])
@pytest.mark.parametrize("n_trials", [1, 2, 3, 4, 5])
def test_guessing_through_a_very_short_series_rarely_counts_as_learning(n_trials, chance):
    series = np.array(list(itertools.product([0, 1], repeat=n_trials)))
    learnt = [fit_learning_curve(correct, chance).row is not None for correct in series]
    assert np.where(series, chance, 1 - chance).prod(axis=1) @ learnt <= 0.07


def test_learners_get_a_trial_and_guessers_do_not():
    draws = np.random.default_rng(0).random((2, 60, 40))
    guessers, learners = (
        [fit_learning_curve(correct).row for correct in animals]
        for animals in (draws[0] < 0.5, draws[1] < np.repeat([0.5, 0.9], 20))
    )
    found = [index for index in learners if index is not None]
    # The targets are 7% and 80%, and 60 animals give the latter a standard error of 5%.
    assert guessers.count(None) >= 56 and len(found) >= 42
    assert abs(np.median(found) - 20) <= 3


def test_a_long_series_is_followed():
    truth = np.linspace(0.5, 0.9, 1500)
    curve = fit_learning_curve(np.random.default_rng(0).random(1500) < truth)
    assert np.abs(curve.probability - truth).mean() < 0.05
    assert ((curve.lower < truth) & (truth < curve.upper)).mean() > 0.85


@pytest.mark.parametrize(
    ("correct", "chance"), [([], 0.5), ([np.nan], 0.5), ([0, 2], 0.5), ([[1]], 0.5), ([1], 1)]
)
def test_what_is_no_series_or_no_chance_is_refused(correct, chance):
    with pytest.raises(ValueError, match=r"one series|between 0 and 1"):
        fit_learning_curve(np.array(correct), chance)
