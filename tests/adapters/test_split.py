"""Each regime gets its own trials, whatever became of the others."""

from dataclasses import replace

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from elephant.trials import TrialsFromBlock, TrialsFromLists

import parcs_neo as pn

pytestmark = pytest.mark.filterwarnings("ignore::parcs_neo.ParcsWarning")

FAST = {"n_resamples": 39, "n_changes": 1}
ORDER = np.random.default_rng(0).permutation(24).tolist()


def spikes(n):
    return np.linspace(0.1, 0.9, 2 + n % 2 + 20 * (n >= 12))


def block(order=range(24), one_clock=False):
    """The unit fires more from the trial whose annotation `n` is 12."""
    made = neo.Block(animal="R1")
    made.groups.append(neo.Group(name="a", area="PL"))
    for n in order:
        start = 10.0 * n * one_clock
        made.segments.append(segment := neo.Segment(n=n))
        train = neo.SpikeTrain(start + spikes(n), units="s", t_start=start, t_stop=start + 1)
        segment.spiketrains.append(train)
        segment.events.append(neo.Event([start] * pq.s, labels=["cue"]))
        made.groups[0].add(train)
    return made


def numbers(regimes):
    return [[segment.annotations["n"] for segment in own.block.segments] for own in regimes]


def halves(*without):
    return [[n for n in range(start, start + 12) if n not in without] for start in (0, 12)]


def test_segments_keep_what_they_hold_and_stay_in_their_block():
    whole = block()
    changes = pn.detect_changes(pn.bin_trials(whole, trim=(2, 1)), **FAST)
    for trials in whole, TrialsFromBlock(whole), whole.segments, whole.segments[2:-1]:
        regimes = changes.split(trials)
        assert numbers(regimes) == halves(0, 1, 23)
    assert regimes[1].get_trial_as_segment(0).events[0].labels.tolist() == ["cue"]
    assert regimes[1].block.annotations == {"animal": "R1"}
    assert all(s.block is whole and s.spiketrains[0].segment is s for s in whole.segments)
    again = pn.bin_trials(regimes[1], label="cue", window=(0, 1))
    assert again._facts.to_dict("list") == {"unit": ["a"], "area": ["PL"]}
    np.testing.assert_array_equal(again.counts, changes.matrix.counts[10:])


def test_lists_of_trains_stay_lists():
    lists = [list(segment.spiketrains) for segment in block().segments]
    changes = pn.detect_changes(pn.bin_trials(lists, trim=1), **FAST)
    for trials in lists, TrialsFromLists(lists):
        early, late = changes.split(trials)
        assert (early.n_trials, late.n_trials) == (11, 11)
        assert late.list_of_trials[0][0] is lists[12][0]


@pytest.mark.parametrize("one_clock", [False, True])
def test_a_tables_own_numbers_selection_and_omissions_on_a_loaded_result(tmp_path, one_clock):
    order = ORDER if one_clock else range(24)
    table = pd.DataFrame({"trial": [3 * n + 5 for n in order], "hit": [n % 2 for n in order]})
    table["kind"] = ["probe" if n in (3, 12) else "usual" for n in order]
    table.loc[table["trial"] == 3 * 7 + 5, "hit"] = np.nan
    whole = block(order, one_clock)
    options = {"behaviour": "hit", "select": {"kind": "usual"}, "trim": (1, 0), **FAST}
    pn.save_result(pn.analyse_session(whole, table, **options), tmp_path / "a.json")
    changes = pn.load_result(tmp_path / "a.json").neural
    selected = [s for s in whole.segments if s.annotations["n"] not in (3, 12)]
    assert numbers(changes.split(whole)) == numbers(changes.split(selected)) == halves(0, 3, 7, 12)


def test_trials_cut_from_a_recording_are_found_by_their_times():
    times = np.concatenate([10.0 * n + spikes(n) for n in range(24)])
    cues = [10.0 * n if n != 5 else np.nan for n in ORDER]
    changes = pn.detect_changes(pn.bin_trials({"a": times}, cues, window=(0, 1)), **FAST)
    for order in range(24), range(30), range(23, -1, -1):
        assert numbers(changes.split(block(order, one_clock=True))) == halves(5)
    assert numbers(changes.split(block(ORDER))) == halves(5)
    with pytest.raises(pn.InputError, match=f"holds trial {ORDER.index(0) + 1}. "):
        changes.split(block(range(1, 25), one_clock=True))
    with pytest.raises(pn.InputError, match="Got 23 trials, and nothing says which"):
        changes.split(block([n for n in range(24) if n != 5]))


def test_a_plain_series_and_an_older_result_go_by_position():
    assert numbers(pn.detect_changes([0] * 12 + [5] * 12, **FAST).split(block())) == halves()
    changes = pn.detect_changes(pn.bin_trials(block(), trim=(2, 0)), **FAST)
    older = replace(changes, matrix=replace(changes.matrix, _places=None))
    assert numbers(older.split(block())) == halves(0, 1)


@pytest.mark.parametrize(
    ("trials", "cause"), [(block(range(25)), "Give all 24"), (block().segments[0], "to_epoch")]
)
def test_other_trials_are_refused(trials, cause):
    with pytest.raises(pn.InputError, match=cause):
        pn.detect_changes(pn.bin_trials(block()), **FAST).split(trials)
