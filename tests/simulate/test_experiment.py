import numpy as np
import pandas as pd
import pytest

from parcs_neo import InputError, bin_trials, detect_changes, simulate_experiment


@pytest.fixture(scope="module")
def sessions():
    return simulate_experiment()


def rates(session, start, stop):
    """Spikes per second in a window from each cue, trials by units."""
    cues = session.trials["cue_time"].to_numpy()
    edges = np.c_[cues + start, cues + stop]
    counts = [np.diff(np.searchsorted(train.magnitude, edges)) for train in session.spiketrains]
    return np.hstack(counts) / (stop - start)


def test_six_animals_have_sessions_of_unequal_length(sessions):
    assert len({session.animal for session in sessions}) == 6
    lengths = {len(session.trials) for session in sessions}
    assert len(lengths) > 1
    assert 100 <= min(lengths) <= max(lengths) <= 180


def test_the_cue_is_rewarded_for_twenty_trials_and_then_one_lever(sessions):
    for session in sessions:
        visual, spatial = session.trials[:20], session.trials[20:]
        assert (set(visual["rule"]), set(spatial["rule"])) == ({"visual"}, {"spatial"})
        assert spatial["trial"].iloc[0] == session.switch_trial
        assert (visual["correct"] == (visual["choice"] == visual["cue"])).all()
        assert spatial.loc[spatial["correct"] == 1, "choice"].nunique() == 1


def test_performance_falls_at_the_switch_and_rises_at_learning(sessions):
    phases = [
        np.split(s.trials["correct"].to_numpy(), [20, s.learning_trial - 1]) for s in sessions
    ]
    means = [np.concatenate(phase).mean() for phase in zip(*phases, strict=True)]
    assert means == pytest.approx([0.95, 0.95 * 0.2 + 0.05 * 0.8, 0.95], abs=0.07)


def test_exactly_the_named_units_change_at_the_neural_trial(sessions):
    for session in sessions:
        before, after = np.split(rates(session, -1, 3), [session.neural_trial - 1])
        error = np.sqrt(before.var(0) / len(before) + after.var(0) / len(after))
        z = np.abs(after.mean(0) - before.mean(0)) / error
        named = np.isin([train.name for train in session.spiketrains], session.changed_units)
        assert named.sum() == 10
        assert z[~named].max() < 4 < np.median(z[named])


def test_rates_are_skewed_and_respond_to_the_cue(sessions):
    rest = np.concatenate([rates(session, -1, 0).mean(0) for session in sessions])
    cued = np.concatenate([rates(session, 0, 1).mean(0) for session in sessions])
    assert 1 < np.median(rest) < rest.mean() < 4
    assert np.log(cued / rest).mean() == pytest.approx(0.3, abs=0.15)


def test_the_segment_holds_the_trains_the_cues_and_the_presses(sessions):
    session = sessions[0]
    cues, presses = session.segment.events
    assert list(map(id, session.segment.spiketrains)) == list(map(id, session.spiketrains))
    assert set(cues.labels) == {"cue"}
    assert presses.labels.tolist() == session.trials["choice"].tolist()
    np.testing.assert_allclose(cues.rescale("s").magnitude, session.trials["cue_time"])
    np.testing.assert_allclose((presses.times - cues.times).magnitude, session.trials["latency"])


def test_an_animal_depends_on_the_seed_but_not_on_the_others(sessions):
    again, other = simulate_experiment(2)[1], simulate_experiment(2, rng=1)[1]
    pd.testing.assert_frame_equal(again.trials, sessions[1].trials)
    np.testing.assert_array_equal(again.spiketrains[-1], sessions[1].spiketrains[-1])
    assert not other.trials.equals(again.trials)


def test_uncoupling_breaks_the_link_and_keeps_the_distribution():
    def positions(coupled):
        sessions = simulate_experiment(150, n_units=1, coupled=coupled)
        return np.array(
            [np.divide([s.learning_trial, s.neural_trial], len(s.trials)) for s in sessions]
        ).T

    (learning, near), (same, free) = positions(True), positions(False)
    np.testing.assert_array_equal(learning, same)
    assert np.corrcoef(learning, near)[0, 1] > 0.95
    assert abs(np.corrcoef(learning, free)[0, 1]) < 0.25
    assert (free.mean(), free.std()) == pytest.approx((near.mean(), near.std()), abs=0.05)


def test_the_shortest_sessions_still_hold_every_change():
    for session in simulate_experiment(40, n_units=1, n_trials=(30, 30)):
        assert session.switch_trial < session.learning_trial <= len(session.trials) == 30
        assert 1 < session.neural_trial < 30


@pytest.mark.parametrize(
    "options",
    [
        {"n_animals": 0},
        {"n_units": 2.5},
        {"n_trials": 80},
        {"n_trials": (20, 50)},
        {"n_trials": (90, 60)},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate_experiment(**options)


def test_drifting_units_are_found_to_drift_and_leave_the_truth_as_it_was():
    (steady,), (drifting,) = (simulate_experiment(1, drift=size) for size in (0, 0.2))
    assert drifting.trials.equals(steady.trials)
    for session in steady, drifting:
        changes = detect_changes(bin_trials(session.segment, label="cue", window=(0, 3)))
        assert changes.trials.tolist() == [steady.neural_trial]
        assert changes.steady == (session is steady)
