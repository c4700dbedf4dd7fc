import warnings

import numpy as np
import pytest

from benchmarks import scenarios
from parcs_neo import detect_changes
from parcs_neo.report.findings import doubts


def warnings_of(x):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        changes = detect_changes(x, n_resamples=99)
    return changes, " ".join(str(warning.message) for warning in caught)


def with_step(noise, size=3):
    return scenarios.in_first(noise, 10, scenarios.step(len(noise), 50, size))


@pytest.mark.parametrize("seed", range(3))
def test_a_change_among_wandering_units_comes_with_a_warning(seed):
    noise = scenarios.HARD_CASES["White plus AR(1) 0.7, 100 x 30"](np.random.default_rng(seed))
    changes, said = warnings_of(with_step(noise))
    assert 50 in changes.indices
    assert "wanders" in said
    assert "drifts" in doubts(changes)


@pytest.mark.parametrize("memory", [0, 0.5])
def test_a_step_in_steady_noise_comes_with_none(memory):
    noise = scenarios.autoregressive(np.random.default_rng(0), 100, 30, memory)
    changes, said = warnings_of(with_step(noise))
    assert (changes.indices.tolist(), said) == ([50], "")


def test_a_step_without_noise_comes_with_none():
    assert warnings_of(with_step(np.zeros((100, 10))))[1] == ""


def test_a_drift_that_is_cut_into_several_changes_is_called_one():
    noise = scenarios.white(np.random.default_rng(0), 200, 30)
    assert "not clear steps" in warnings_of(scenarios.slopes(np.random.default_rng(1), noise))[1]
