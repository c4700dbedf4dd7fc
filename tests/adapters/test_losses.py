"""What was not recorded is dropped with its reason, and never counted as silence."""

import neo
import numpy as np
import pytest
import quantities as pq

from parcs_neo import InputError, ParcsWarning, bin_trials

pytestmark = pytest.mark.filterwarnings("ignore::parcs_neo.ParcsWarning")
EVENTS = np.arange(10.0)


def regular(name, start=0, stop=10, rate=10, **annotations):
    times = np.arange(start + 0.5 / rate, stop, 1 / rate)
    return neo.SpikeTrain(times, units="s", t_start=start, t_stop=stop, name=name, **annotations)


def lost(matrix):
    return [(kind, name) for kind, name, _ in matrix.dropped.to_numpy()]


def test_a_window_that_leaves_the_recording_is_dropped_and_not_clipped():
    with pytest.warns(ParcsWarning, match="not recorded"):
        matrix = bin_trials(regular("a", stop=2), [-0.6, 0.5, 1.5], window=(0, 1))
    assert matrix.trials.tolist() == [2]
    assert matrix.dropped["reason"].tolist() == ["not recorded throughout the window"] * 2


def test_a_window_may_end_exactly_where_the_recording_does():
    assert bin_trials(regular("a", stop=0.3), [0.1], window=(0, 0.2)).counts.item() == 2


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([9], [("trial", "10")]),
        ([5], [("unit", "0")]),
        ([2, 9], [("unit", "0"), ("trial", "10")]),
    ],
)
def test_the_trial_or_the_unit_goes_whichever_loses_less(stops, expected):
    short = [regular(str(n), stop=stop) for n, stop in enumerate(stops)]
    matrix = bin_trials([*short, *map(regular, "abc")], EVENTS, window=(0, 1))
    assert lost(matrix) == expected
    assert (matrix.counts == 10).all()


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [
        ([[0, 3.5], [4, 10]], [("trial", "4")]),
        ([[3.5, 10], [0, 3.5], [1, 2]], []),
        ([[-np.inf, 3.2], [3.4, np.inf]], [("trial", "4")]),
        ([[0, 2]], [("unit", "b")]),
        (np.empty((0, 2)), [("unit", "b")]),
        ([[0, 9000]] * pq.ms, [("trial", "10")]),
    ],
)
def test_observation_intervals_are_honoured(intervals, expected):
    trains = [regular("a"), regular("b", obs_intervals=intervals)]
    assert lost(bin_trials(trains, EVENTS, window=(0, 1))) == expected


def test_intervals_that_run_backwards_name_the_unit():
    with pytest.raises(InputError, match="obs_intervals of unit b"):
        bin_trials(regular("b", obs_intervals=[[2, 1]]), EVENTS, window=(0, 1))


def test_with_unknown_limits_only_trials_outside_all_spiking_go():
    trains = [regular("a", 2, 7.8, limits_known=False), regular("b", 2, 4, limits_known=False)]
    matrix = bin_trials(trains, EVENTS, window=(0, 1))
    assert matrix.trials.tolist() == [3, 4, 5, 6, 7, 8]
    assert matrix.counts.T.tolist() == [[10] * 5 + [8], [10, 10, 0, 0, 0, 0]]
    assert matrix.dropped["reason"].str.contains("outside the recording").all()


def test_a_window_far_beyond_a_busy_population_is_not_taken_for_silence():
    trains = [regular("a", 0, 9.2, rate=100, limits_known=False)]
    assert lost(bin_trials(trains, EVENTS, window=(0, 1))) == [("trial", "10")]
    with pytest.warns(ParcsWarning, match="trial 10 reaches well beyond"):
        assert not lost(bin_trials(trains, EVENTS - 0.4 * (EVENTS == 9), window=(0, 1)))


def test_a_silent_trial_within_the_recording_is_kept():
    spikes = neo.SpikeTrain([0.5, 2.5], units="s", t_stop=2.5, limits_known=False)
    assert bin_trials(spikes, [0, 1, 2], window=(0, 1)).counts.ravel().tolist() == [1, 0, 1]


@pytest.mark.parametrize("missing", [np.nan, np.inf, None])
def test_a_trial_with_no_time_leaves_and_the_others_keep_their_numbers(missing):
    matrix = bin_trials(regular("a"), [0, missing, 2], window=(0, 1))
    assert matrix.trials.tolist() == [1, 3]
    assert matrix.dropped.to_numpy().tolist() == [["trial", "2", "no time of the event"]]


def test_epochs_with_no_length_are_dropped():
    matrix = bin_trials(regular("a"), neo.Epoch(EVENTS[:4] * pq.s, [1, 0, np.nan, -1] * pq.s))
    assert matrix.trials.tolist() == [1]


@pytest.mark.parametrize(("trim", "kept"), [(4, [6, 5]), ((7, 1), [3, 2]), ((8, 0), [2, 1])])
def test_trimming_goes_by_time_and_keeps_the_numbers(trim, kept):
    matrix = bin_trials(regular("a"), EVENTS[::-1], window=(0, 1), trim=trim)
    assert matrix.trials.tolist() == kept
    assert matrix.dropped["reason"].tolist() == ["trimmed"] * 8


@pytest.mark.parametrize("rate", [2, 2 * pq.Hz, 0.002 * pq.kHz])
def test_slow_units_leave_and_cost_no_trials(rate):
    trains = [regular("slow", stop=9, rate=1), regular("just", rate=2), regular("fast")]
    matrix = bin_trials(trains, EVENTS, window=(0, 1), min_rate=rate)
    assert matrix.channels == ("just", "fast")
    assert matrix.dropped.to_numpy().tolist() == [
        ["unit", "slow", "slower than 2 spikes per second"]
    ]


def test_losing_every_unit_shows_the_fastest_rate():
    with pytest.raises(InputError, match="fastest has 10"):
        bin_trials(regular("a"), EVENTS, window=(0, 1), min_rate=11)


def test_losing_every_trial_counts_the_reasons():
    with pytest.raises(InputError, match="Every trial") as error:
        bin_trials(regular("a"), [1, np.nan, 9.5, 9.7], window=(0, 1), trim=(1, 0))
    for part in "1 trial (trimmed)", "1 trial (no time", "2 trials (not recorded":
        assert part in str(error.value)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("first", [0, 5])
@pytest.mark.parametrize(("spike_scale", "trial_scale"), [(1e3, 1), (1, 1e3), (3e4, 1), (1, 1e-3)])
def test_a_mismatch_of_units_shows_both_ranges(spike_scale, trial_scale, first, known):
    times = np.linspace(0.25, 200, 2000) * spike_scale
    spikes = neo.SpikeTrain(times, units="s", t_stop=times[-1], limits_known=known)
    events = np.arange(first, 195, 10) * trial_scale
    with pytest.raises(InputError) as error:
        bin_trials(spikes, events, window=(0, 2))
    ranges = f"{times[0]:.10g} to {times[-1]:.10g}", f"{events[0]:.10g} to {events[-1] + 2:.10g}"
    for part in (
        *ranges,
        "time_unit=",
        "time_unit=",
        "time_unit= in read_spikes",
        "time_unit= in analyse_session",
    ):
        assert part in str(error.value)


def test_a_short_task_may_open_a_long_recording():
    assert (bin_trials(regular("a", stop=20_000), EVENTS, window=(0, 1)).counts == 10).all()


def test_a_window_in_milliseconds_that_spans_many_trials_is_refused():
    train = neo.SpikeTrain(np.arange(0, 5000, 0.5), 5000, "s")
    with pytest.raises(InputError, match="about 2000 s, but the trials are only 40 s apart"):
        bin_trials([train], 40.0 * np.arange(50), window=(0, 2000))
