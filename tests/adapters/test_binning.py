"""Counting: edges, units of time, order, transforms and names."""

import warnings

import neo
import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

from parcs_neo import InputError, ParcsWarning, bin_trials

pytestmark = pytest.mark.filterwarnings("error::parcs_neo.ParcsWarning")


def train(times, stop=10, units="s", name="a", **options):
    return neo.SpikeTrain(times, units=units, t_stop=stop, name=name, **options)


@given(
    spikes=st.lists(st.lists(st.integers(0, 400), max_size=60), min_size=1, max_size=4),
    events=st.lists(st.integers(20, 300), min_size=1, max_size=8, unique=True),
    first=st.integers(-20, 20),
    width=st.integers(1, 10),
    n_bins=st.integers(1, 5),
    origin=st.sampled_from([0, 3600]),
    unit=st.sampled_from([("s", 1), ("ms", 1000), ("us", 10**6), ("min", 1 / 60)]),
    dtype=st.sampled_from([np.float64, np.float32]),
)
def test_counts_equal_a_naive_loop_over_whole_ticks(
    spikes, events, first, width, n_bins, origin, unit, dtype
):
    # Ticks of 0.1 s put many spikes on edges, where integers give the exact answer.
    def time(ticks):
        return ((origin + np.array(ticks, dtype=float) / 10) * unit[1]).astype(dtype)

    trains = [train(time(ticks), time(401), unit[0], None, dtype=dtype) for ticks in spikes]
    with warnings.catch_warnings(action="ignore", category=ParcsWarning):
        # A spike in each window rules out a mismatch of units, which is tested elsewhere.
        trains.append(train(time([e + first for e in events]), time(401), unit[0], None))
        matrix = bin_trials(
            trains,
            origin + np.array(events) / 10,
            window=(first / 10, (first + width * n_bins) / 10),
            bin_size=width / 10,
        )
    expected = [
        [
            sum(0 <= tick - (event + first + n * width) < width for tick in ticks)
            for ticks in spikes
            for n in range(n_bins)
        ]
        for event in sorted(events)
    ]
    assert matrix.counts[:, :-n_bins].tolist() == expected
    assert matrix.trials.tolist() == (np.argsort(events) + 1).tolist()


def test_a_spike_on_the_edge_of_two_windows_counts_once_in_the_second():
    assert bin_trials(train([1.0]), [0, 1], window=(0, 1)).counts.tolist() == [[0], [1]]


@pytest.mark.parametrize("spike", [0.3 * pq.s, 300 * pq.ms])
@pytest.mark.parametrize("size", [0.1, 0.1 * pq.s, 100 * pq.ms])
@pytest.mark.parametrize("window", [(0, 0.4), (0 * pq.s, 400 * pq.ms), [0, 400] * pq.ms])
def test_rounding_does_not_move_a_spike_to_the_bin_before(spike, size, window):
    spikes = train([spike.item()], 1000, spike.units)
    assert bin_trials(spikes, [0], window=window, bin_size=size).counts.tolist() == [[0, 0, 0, 1]]


@pytest.mark.parametrize("event_type", [np.float32, np.float64])
@pytest.mark.parametrize("spike_type", [np.float32, np.float64])
def test_float32_times_an_hour_in_stay_on_their_edges(event_type, spike_type):
    spikes = train((3600.1 + np.arange(10) / 10).astype(spike_type), 3700)
    events = neo.Event(np.array([3600.1], event_type) * pq.s)
    assert bin_trials(spikes, events, window=(0, 1), bin_size=0.1).counts.tolist() == [[1] * 10]


def test_float32_times_stay_on_their_edges_after_a_unit_has_widened_them():
    times = (3600.1 + np.arange(10) / 10).astype(np.float32).astype(float)
    matrix = bin_trials(train(times, 3700), [3600.1], window=(0, 1), bin_size=0.1)
    assert matrix.counts.tolist() == [[1] * 10]


def test_exact_binary_fractions_are_not_rounded():
    events = 4000 + np.arange(1, 32) / 32
    assert bin_trials(train(events, 5000), events, window=(0, 0.01)).times.tolist() == list(events)


def test_bins_too_fine_for_float32_give_a_warning():
    with pytest.warns(ParcsWarning, match="float32"):
        bin_trials(train(np.float32([3600.1]), 3700), [3600], window=(0, 1), bin_size=0.001)


def test_a_spike_one_sample_before_an_edge_stays_before_it():
    matrix = bin_trials(train([3601 - 1 / 30000], 3700), [3600, 3601], window=(0, 1))
    assert matrix.counts.tolist() == [[1], [0]]


def test_integer_times_are_counted():
    spikes = train(np.array([999, 1000, 1001]), 5000, "ms")
    assert bin_trials(spikes, [0.0005], window=(0, 1)).counts.tolist() == [[2]]


def test_each_time_of_a_list_keeps_its_own_unit():
    with pytest.warns(ParcsWarning, match="sorted"):
        matrix = bin_trials(
            train([0.6, 1.1, 1.15, 500.1], 600), [1 * pq.s, 500 * pq.ms], window=(0, 0.2)
        )
    assert matrix.times.tolist() == [0.5, 1]
    assert matrix.trials.tolist() == [2, 1]
    assert matrix.counts.tolist() == [[1], [2]]


def test_an_epoch_gives_rates_over_durations_in_their_own_unit():
    epoch = neo.Epoch([0, 2] * pq.s, durations=[1000, 500] * pq.ms)
    matrix = bin_trials(train([0.1, 2.1, 2.2, 2.6]), epoch)
    assert matrix.counts.tolist() == [[1], [2]]
    assert matrix.rates.tolist() == [[1], [4]]
    assert matrix.values.tolist() == [[1], [2]]
    assert "per second" in matrix.coding


def test_a_window_counts_from_the_start_of_an_epoch():
    epoch = neo.Epoch([0, 2] * pq.s, durations=[0.1, np.nan] * pq.s)
    assert bin_trials(train([0.5, 2.1, 2.6]), epoch, window=(0, 1)).counts.tolist() == [[1], [2]]


def test_unsorted_spikes_are_counted_and_left_as_they_were():
    spikes = train([2.5, 0.5, 1.5, 0.6])
    assert bin_trials(spikes, [0, 1, 2], window=(0, 1)).counts.tolist() == [[2], [1], [1]]
    assert spikes.magnitude.tolist() == [2.5, 0.5, 1.5, 0.6]


@pytest.mark.parametrize("times", [[np.nan], [1, np.nan, 2], [1, np.inf]])
def test_a_time_that_is_no_number_names_its_unit(times):
    with pytest.raises(InputError, match="Unit broken"):
        bin_trials([train([1]), train(times, np.inf, name="broken")], [0], window=(0, 1))


def test_an_empty_train_is_a_named_column_of_zeros():
    matrix = bin_trials([train([], name="quiet"), train([0.5])], [0, 1], window=(0, 1))
    assert matrix.to_frame().to_dict("list") == {"quiet": [0, 0], "a": [1, 0]}


def test_names_are_unique_and_stable():
    trains = [train([1]), train([1]), train([1], name=None), train([1], name=None, unit_id=7.0)]
    assert bin_trials(trains, [0], window=(0, 2)).channels == ("a#1", "a#2", "unit 3", "7")


def test_bins_follow_one_another_within_each_unit():
    trains = [train([0.1]), train([0.6, 0.7], name="b")]
    matrix = bin_trials(trains, [0], window=(0, 1), bin_size=0.5)
    assert matrix.counts.tolist() == [[1, 0, 0, 2]]
    assert matrix.rates.tolist() == [[2, 0, 0, 4]]
    assert matrix.units == ("a", "a", "b", "b")
    assert matrix.channels == ("a bin 1", "a bin 2", "b bin 1", "b bin 2")


@pytest.mark.parametrize(
    ("transform", "value"), [("sqrt", 2), ("anscombe", 2 * 4.375**0.5), (None, 4)]
)
def test_the_transform_changes_the_values_and_not_the_counts(transform, value):
    matrix = bin_trials(train([1, 1.1, 1.2, 1.3]), [0], window=(0, 2), transform=transform)
    assert (matrix.counts.item(), matrix.values.item()) == (4, pytest.approx(value))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bin_size": 0.3}, "do not divide"),
        ({"bin_size": 2}, "do not divide"),
        ({"bin_size": 0}, "one positive time"),
        ({"bin_size": 1e-7}, "limit"),
        ({"bin_size": 1 * pq.mV}, "units of time"),
        ({"window": (1, 0)}, "start first"),
        ({"window": 3}, "a start and a stop"),
        ({"window": (0, np.nan)}, "a start and a stop"),
        ({"window": None}, "needs a window"),
        ({"transform": "sqr"}, "Did you mean 'sqrt'"),
        ({"trim": -1}, "trim="),
        ({"trim": (0.5, 1)}, "trim="),
        ({"min_rate": -1}, "spikes per second"),
        ({"min_rate": 1 * pq.s}, "spikes per second"),
        ({"label": "cue"}, "no labels"),
        ({"events": []}, "no trials"),
        ({"events": [[0, 1], [2, 3]]}, "one time for each trial"),
        ({"events": ["a"]}, "units of time"),
        ({"events": None}, "Nothing says when"),
        ({"spiketrains": []}, "no spike trains"),
        ({"spiketrains": np.ones(3)}, "not a ndarray"),
        ({"spiketrains": "spikes.csv"}, "read_spikes"),
        (
            {"events": neo.Epoch([0, 2] * pq.s, [1, 2] * pq.s), "window": None, "bin_size": 1},
            "trials of one length",
        ),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(InputError, match=message):
        bin_trials(**{"spiketrains": train([0.5]), "events": [0, 1], "window": (0, 1), **options})


def test_overlapping_windows_give_one_warning():
    with pytest.warns(ParcsWarning, match="3 trials overlap") as caught:
        matrix = bin_trials(train([1.5]), [0, 1, 2, 3], window=(0, 2))
    assert len(caught) == 1
    assert matrix.counts.ravel().tolist() == [1, 1, 0, 0]


def test_windows_that_only_touch_do_not_overlap():
    assert bin_trials(train([0.3]), np.arange(30) * 0.1, window=(0, 0.1)).counts[3] == 1
