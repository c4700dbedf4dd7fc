"""Labels, Segments, Blocks and Elephant's Trials."""

import neo
import numpy as np
import pytest
import quantities as pq
from elephant.trials import TrialsFromBlock, TrialsFromLists

from parcs_neo import InputError, ParcsWarning, bin_trials


def segment(counts, start=0, length=2, cue=None):
    """`counts` maps each name to its number of spikes, all in the trial's second second."""
    part = neo.Segment()
    for name, n in counts.items() if isinstance(counts, dict) else counts:
        times = start + 1 + np.arange(n) / 10
        part.spiketrains.append(
            neo.SpikeTrain(times, units="s", t_start=start, t_stop=start + length, name=name)
        )
    if cue is not None:
        part.events.append(neo.Event([start, start + cue] * pq.s, labels=np.array(["go", "cue"])))
    return part


def block(*segments):
    whole = neo.Block()
    whole.segments.extend(segments)
    return whole


def lists(*segments):
    return [list(part.spiketrains) for part in segments]


@pytest.fixture(params=["Block", "TrialsFromBlock", "TrialsFromLists", "Segments", "lists"])
def cut(request):
    return {
        "Block": block,
        "TrialsFromBlock": lambda *parts: TrialsFromBlock(block(*parts)),
        "TrialsFromLists": lambda *parts: TrialsFromLists(lists(*parts)),
        "Segments": lambda *parts: list(parts),
        "lists": lists,
    }[request.param]


@pytest.mark.parametrize(
    "labels", [[b"1", b"2", b"1"], [1, 2, 1], [1.0, 2.0, 1.0], ["1 ", "2", "1"]]
)
@pytest.mark.parametrize("label", ["1", 1, b"1"])
def test_labels_match_however_they_are_stored(labels, label):
    events = neo.Event([0, 0.5, 1] * pq.s, labels=np.array(labels))
    matrix = bin_trials(segment({"a": 3}).spiketrains, events, window=(0, 1), label=label)
    assert matrix.counts.tolist() == [[0], [3]]
    assert matrix.trials.tolist() == [1, 2]


@pytest.mark.parametrize("wrap", [lambda s: s, block, lambda s: block(s, segment({"a": 1}, cue=1))])
def test_an_unknown_label_lists_those_that_occur(wrap):
    with pytest.raises(InputError, match=r"'cues'.*go, cue"):
        bin_trials(wrap(segment({"a": 1}, cue=1)), window=(0, 1), label="cues")


def test_a_segment_uses_its_only_events():
    part = segment({"a": 2})
    part.events.append(neo.Event([0, 1] * pq.s))
    assert bin_trials(part, window=(0, 1)).counts.tolist() == [[0], [2]]
    assert bin_trials(block(part), window=(0, 1)).counts.tolist() == [[0], [2]]


def test_a_segment_with_several_kinds_of_event_needs_a_label():
    part = segment({"a": 2}, cue=1)
    part.epochs.append(neo.Epoch([0, 1] * pq.s, [1, 0.5] * pq.s, name="trials"))
    with pytest.raises(InputError, match="label=: go, cue, trials"):
        bin_trials(part, window=(0, 1))
    assert bin_trials(part, window=(0, 1), label="cue").counts.tolist() == [[2]]
    assert bin_trials(part, label="trials").rates.tolist() == [[0], [4]]
    with pytest.raises(InputError, match="needs a window"):
        bin_trials(part, label="cue")


def test_cut_trials_give_rates_over_their_own_lengths(cut):
    matrix = bin_trials(cut(segment({"a": 2}), segment({"a": 8}, start=5, length=4)))
    assert matrix.counts.tolist() == [[2], [8]]
    assert matrix.values.ravel() == pytest.approx([1, 2**0.5])
    assert matrix.times.tolist() == [0, 5]


def test_a_window_counts_from_the_start_of_each_cut_trial(cut):
    trials = cut(segment({"a": 5}), segment({"a": 1}, start=7))
    assert bin_trials(trials, window=(1, 1.25)).counts.tolist() == [[3], [1]]


def test_trials_with_clocks_of_their_own_have_no_times_and_keep_their_order(cut):
    matrix = bin_trials(cut(segment({"a": 1}), segment({"a": 2}, start=-0.5)))
    assert (matrix.times, matrix.trials.tolist()) == (None, [1, 2])


def test_trials_on_one_clock_are_put_in_order(cut):
    with pytest.warns(ParcsWarning, match="sorted"):
        matrix = bin_trials(cut(segment({"a": 1}, start=5), segment({"a": 2})))
    assert (matrix.trials.tolist(), matrix.counts.tolist()) == ([2, 1], [[2], [1]])


def test_a_window_longer_than_a_cut_trial_drops_it(cut):
    with pytest.warns(ParcsWarning, match="not recorded"):
        matrix = bin_trials(cut(segment({"a": 1}), segment({"a": 2}, length=3)), window=(0, 3))
    assert matrix.trials.tolist() == [2]


def test_units_in_another_order_are_matched_by_name(cut):
    matrix = bin_trials(cut(segment({"a": 1, "b": 2}), segment({"b": 4, "a": 3})))
    assert (matrix.channels, matrix.counts.tolist()) == (("a", "b"), [[1, 2], [3, 4]])


def test_unnamed_units_are_matched_by_position(cut):
    matrix = bin_trials(cut(segment([(None, 1), (None, 2)]), segment([(None, 3), (None, 4)])))
    assert (matrix.channels, matrix.counts.tolist()) == (("unit 1", "unit 2"), [[1, 2], [3, 4]])


@pytest.mark.parametrize("by", ["unit_id", "group"])
def test_units_are_matched_by_id_or_group_where_names_belong_to_trains(by):
    trials = block(segment({"p": 1, "q": 2}), segment({"r": 4, "s": 3}))
    (p, q), (r, s) = lists(*trials.segments)
    for name, trains in ("x", [p, s]), ("y", [q, r]):
        if by == "group":
            trials.groups.append(neo.Group(trains, name=name))
        for train in trains * (by == "unit_id"):
            train.annotate(unit_id=name)
    matrix = bin_trials(trials)
    assert (matrix.channels, matrix.counts.tolist()) == (("x", "y"), [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (["a", "b"], ["a"]),
        (["a", "b"], ["a", "c"]),
        (["a", "b"], ["a", "b", "c"]),
        (["a", "b"], [None, None]),
        ([None, None], [None]),
        (["a", "a", "b"], ["a", "b", "a"]),
    ],
)
def test_other_units_in_one_trial_are_an_error_that_names_it(cut, usual, odd):
    trials = cut(*(segment([(name, 1) for name in names]) for names in (usual, usual, odd)))
    with pytest.raises(InputError, match="Trial 3 does not have the same units"):
        bin_trials(trials)


@pytest.mark.parametrize("wrap", [lambda b: b, TrialsFromBlock])
def test_a_label_aligns_each_segment_to_its_own_event(wrap):
    trials = block(segment({"a": 5}, cue=1), segment({"a": 5}), segment({"a": 5}, cue=1.3))
    with pytest.warns(ParcsWarning, match="no time of cue"):
        matrix = bin_trials(wrap(trials), label="cue", window=(0, 0.5))
    assert (matrix.trials.tolist(), matrix.counts.tolist()) == ([1, 3], [[5], [2]])


def test_a_label_that_recurs_in_a_segment_names_the_trial():
    trials = block(segment({"a": 1}, cue=1), segment({"a": 1}, cue=1))
    trials.segments[1].events.append(neo.Event([1.5] * pq.s, labels=np.array(["cue"])))
    with pytest.raises(InputError, match="Trial 2 has 2 events"):
        bin_trials(trials, label="cue", window=(0, 0.5))


def test_cut_trials_take_no_events(cut):
    with pytest.raises(InputError, match="label="):
        bin_trials(cut(segment({"a": 1}), segment({"a": 1})), [0, 1], window=(0, 1))


def test_binning_does_not_take_trains_from_their_segment():
    parts = [segment({"a": 1}), segment({"a": 1})]
    bin_trials(TrialsFromLists(lists(*parts)))
    assert all(part.spiketrains[0].segment is part for part in parts)


def test_the_window_of_trials_cut_around_an_event_counts_from_zero():
    trials = [[neo.SpikeTrain([-0.5, 0.5, 2.5], 3, "s", t_start=-1, name="a")] for _ in range(3)]
    assert bin_trials(trials, window=(0, 3)).counts.ravel().tolist() == [2, 2, 2]
    assert bin_trials(trials, window=(-1, 0)).counts.ravel().tolist() == [1, 1, 1]
