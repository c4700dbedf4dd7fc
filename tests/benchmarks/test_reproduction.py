import numpy as np
import pytest

from benchmarks.reproduction import design, runs, scores
from benchmarks.reproduction.methods import segmentation
from benchmarks.reproduction.tables import disagrees
from parcs_neo import simulate_steps

NAN = np.nan
# Changes at 20 and 60 of 100: both found, one missed, one found twice, both misplaced by 6.
FOUND = np.array([[25, 55, NAN], [NAN, 60, NAN], [60, 20, 22], [26, NAN, 54]])


@pytest.mark.parametrize(("index", "expected"), [(20, [5, -3]), (80, [-5, 3]), (50, [5, -3])])
def test_centre_bias_is_positive_towards_the_centre(index, expected):
    assert scores.centre_bias(index + np.array([5, -3]), index, 100).tolist() == expected


def test_a_candidate_is_detected_when_its_p_value_is_at_most_alpha():
    outcome = {"places": np.array([[20, 60, 80]]), "p_values": np.array([[0.05, 0.051, NAN]])}
    np.testing.assert_array_equal(scores.detections(outcome), [[20, NAN, NAN]])


def test_error_rates_count_realisations_with_too_many_and_too_few_changes():
    # Of (0, 0, 100, 0) the standard deviation is 50, so the standard error is 25.
    assert scores.type_1(FOUND, 2) == (25, 25)
    assert scores.type_2(FOUND, 2) == (25, 25)
    assert scores.type_1(FOUND, 1).value == 75
    assert scores.type_2(FOUND, 1).value == 0


def test_accuracy_is_the_hit_rate_less_the_type_1_rate_shared_among_the_changes():
    first, second = scores.accuracy(FOUND, (20, 60), 5)
    assert (first.value, second.value) == (50 - 25 / 2, 75 - 25 / 2)


def test_the_roc_curve_and_its_area_follow_the_order_of_the_p_values():
    null, changed = np.array([0.2, 0.6]), np.array([0.1, 0.2])
    alarms, power = scores.roc(null, changed)
    assert alarms.tolist() == [0, 0, 0.5, 1]
    assert power.tolist() == [0, 0.5, 1, 1]
    # Of the four pairs, three favour the changed series and one is tied.
    assert scores.area_under_roc(null, changed).value == 87.5


def test_shared_centre_bias_keeps_the_realisations_that_every_method_detects():
    series = design.one_step(100, 80)
    results = {
        (series, "a"): {"places": np.array([[70], [75]]), "p_values": np.array([[0.01], [0.01]])},
        (series, "b"): {"places": np.array([[82], [80]]), "p_values": np.array([[0.01], [0.5]])},
    }
    biases, both = scores.shared_centre_bias(results, [series], ["a", "b"])
    assert biases.tolist() == [[10], [-2]]
    assert both.value == 50


def test_a_disagreement_is_more_than_rounding_and_three_errors_of_the_difference():
    # 0.5 + 3 * sqrt(2) = 4.74
    assert not disagrees(10, scores.Estimate(14.7, 1))
    assert disagrees(10, scores.Estimate(5.2, 1))


def test_segmentation_stops_after_one_partition():
    # The CUSUM peaks at 60. On the left it peaks at 20, which hides 40; on the right, at 80.
    x = simulate_steps(100, [20, 40, 60, 80], [4, 2, 30, 1], sigma=0)
    assert segmentation(x, n_resamples=19, rng=0)["places"].tolist() == [60, 20, 80]


def test_a_rerun_computes_only_what_is_missing_and_gets_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    jobs = {(design.one_step(26, 20), method): 5 for method in ("cusum", "parcs")}
    first = runs.run(jobs, 19, tmp_path)
    lost, kept = sorted(tmp_path.iterdir())
    written = kept.stat().st_mtime_ns
    lost.unlink()
    second = runs.run(jobs, 19, tmp_path)
    assert kept.stat().st_mtime_ns == written
    for job in jobs:
        np.testing.assert_array_equal(first[job]["p_values"], second[job]["p_values"])
