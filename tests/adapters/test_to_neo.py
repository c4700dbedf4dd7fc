import neo
import numpy as np
import pytest
import quantities as pq

from parcs_neo import InputError, bin_trials, detect_changes

STEP = [0] * 12 + [5] * 8


@pytest.fixture(scope="module")
def changes():
    cues = 10.0 * np.arange(1, 21)
    train = neo.SpikeTrain(np.repeat(cues, STEP), 300, "s")
    return detect_changes(bin_trials([train], cues, window=(-1, 2)))


def test_the_event_is_at_the_cue_of_the_first_new_trial(changes):
    event = changes.to_event()
    assert event.rescale("s").magnitude.tolist() == [130]
    assert event.labels.tolist() == ["change at trial 13"]
    assert event.array_annotations["index"].tolist() == [12]


def test_the_epochs_tile_the_windows(changes):
    epoch = changes.to_epoch()
    assert epoch.times.magnitude.tolist() == [9, 129]
    assert epoch.durations.magnitude.tolist() == [120, 73]
    assert epoch.array_annotations["last_trial"].tolist() == [12, 20]


def test_a_plain_series_needs_times_and_takes_them_in_any_unit():
    changes = detect_changes(STEP)
    with pytest.raises(InputError, match="times="):
        changes.to_event()
    assert changes.to_event(np.arange(20) * 500 * pq.ms).magnitude.tolist() == [6]
    assert changes.to_epoch(np.arange(20)).durations.magnitude.tolist() == [12, 8]
    with pytest.raises(InputError, match="19 times for 20 trials"):
        changes.to_event(np.arange(19))
    with pytest.raises(InputError, match="its own clock"):
        changes.to_epoch(np.zeros(20))


def test_no_change_is_an_empty_event_and_one_regime():
    changes = detect_changes([0, 1] * 10)
    assert (len(changes.to_event(range(20))), len(changes.to_epoch(range(20)))) == (0, 1)


def test_events_and_epochs_survive_nix(changes, tmp_path):
    block, segment = neo.Block(), neo.Segment()
    block.segments.append(segment)
    segment.events.append(changes.to_event())
    segment.epochs.append(changes.to_epoch())
    with neo.NixIO(str(tmp_path / "changes.nix"), "ow") as file:
        file.write_block(block)
    with neo.NixIO(str(tmp_path / "changes.nix"), "ro") as file:
        loaded = file.read_block().segments[0]
    for before, after in zip(
        [*segment.events, *segment.epochs], [*loaded.events, *loaded.epochs], strict=True
    ):
        np.testing.assert_array_equal(after.times, before.times)
        assert after.labels.tolist() == before.labels.tolist()
        assert after.array_annotations.keys() == before.array_annotations.keys()
        for name, values in before.array_annotations.items():
            assert after.array_annotations[name].tolist() == values.tolist()
    assert loaded.events[0].annotations["method"] == "calibrated"
