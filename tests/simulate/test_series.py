import numpy as np
import pytest

from parcs_neo import InputError, simulate_steps


def test_steps_add_up_from_each_channels_baseline():
    x = simulate_steps(4, [1, 3], [[1, 0], [2, -1]], baseline=[10, 20], sigma=0)
    assert x.tolist() == [[10, 20], [11, 20], [11, 20], [13, 19]]


def test_one_step_serves_every_channel():
    assert simulate_steps(2, [1], [3], baseline=[0, 1], sigma=0).tolist() == [[0, 1], [3, 4]]


def test_white_noise_has_the_given_spread_in_independent_channels():
    x = simulate_steps(20_000, baseline=[0, 0], sigma=2, rng=0)
    np.testing.assert_allclose(np.cov(x.T), 4 * np.eye(2), atol=0.15)


def test_a_moving_average_has_its_autocovariances():
    x = simulate_steps(50_000, moving_average=[0.6, 0.3], rng=0).ravel()
    found = [np.mean(x[lag:] * x[: len(x) - lag]) for lag in range(4)]
    assert found == pytest.approx([1 + 0.36 + 0.09, 0.6 + 0.6 * 0.3, 0.3, 0], abs=0.04)


def test_poisson_counts_have_the_step_model_as_mean_and_variance():
    x = simulate_steps(20_000, [10_000], [3], baseline=1, noise="poisson", rng=0).reshape(2, -1)
    assert (x == x.round()).all()
    np.testing.assert_allclose([x.mean(1), x.var(1)], [[1, 4], [1, 4]], rtol=0.06)


def test_a_seed_and_its_generator_give_the_same_series():
    x = simulate_steps(10, rng=3)
    np.testing.assert_array_equal(x, simulate_steps(10, rng=np.random.default_rng(3)))
    assert not np.array_equal(x, simulate_steps(10, rng=4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indices": [3, 5], "steps": [1]}, "one step for each index"),
        ({"indices": [10], "steps": [1]}, "from 1 to 9"),
        ({"noise": "poison"}, "Did you mean 'poisson'"),
        ({"noise": "poisson", "baseline": -1}, "means of 0 or more"),
        ({"noise": "poisson", "moving_average": [0.5]}, "no moving average"),
    ],
)
def test_an_impossible_model_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate_steps(10, **options)


def test_drift_has_the_given_size_and_is_slow():
    slow = simulate_steps(200, baseline=np.zeros(2000), sigma=0, drift=0.5)
    assert slow.std() == pytest.approx(0.5, rel=0.05)
    assert np.diff(slow, axis=0).var() < 0.5 * slow.var()  # White noise would give 2.


def test_poisson_counts_drift_in_their_logarithm():
    counts = simulate_steps(200, baseline=np.full(500, 1e6), noise="poisson", drift=0.2)
    assert np.log(counts).std() == pytest.approx(0.2, rel=0.1)


def test_drift_cannot_be_negative():
    with pytest.raises(InputError, match="drift"):
        simulate_steps(10, drift=-1)
