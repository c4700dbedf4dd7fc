"""Other people's recordings, against the figures published with them or counted independently."""

import numpy as np
import pytest

from parcs_neo._errors import InputError
from parcs_neo.io import (
    holds_counts,
    read_counts,
    read_events,
    read_spikes,
    read_trials,
    trials_from_events,
)

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.fixture
def data(outside):
    return outside / "data"


def count(trains, starts, length):
    edges = np.array([starts, starts + length])
    return np.array([np.diff(np.searchsorted(t.magnitude, edges), axis=0)[0] for t in trains]).T


def test_ymaze(data):
    folder = data / "ymaze" / "150715"
    starts = read_trials(folder / "trials.csv")["start_time"]
    counts = count(read_spikes(folder / "spikes.csv"), starts, 2)
    assert (counts.shape, counts.sum()) == ((51, 23), 12411)
    assert counts[0, :6].tolist() == [15, 20, 4, 13, 17, 11]


def test_ymaze_as_distributed(data):
    def counts(session):
        path = data / "ymaze_raw" / f"{session}_SpikeData.dat"
        with pytest.raises(InputError, match="time_unit="):
            read_spikes(path, columns=["time", "unit"])
        starts = read_trials(path.with_name(f"{session}_Behavior.dat"))["1"] / 1000
        return count(read_spikes(path, columns=["time", "unit"], time_unit="ms"), starts, 3)

    first, second = counts(200209), counts(150708).sum(axis=1)
    assert (first.shape, first.sum()) == ((34, 13), 2489)
    assert second[9] == 0
    assert np.delete(second, 9).min() > 120


def test_insula(data):
    trains = read_spikes(data / "insula" / "insula.mat", variable="RAW.Nrast")
    counts = count(trains, read_trials(data / "insula" / "trials.csv")["lever_in"], 3)
    assert (counts.shape, counts.sum()) == ((72, 96), 23583)


def test_macaque(data):
    path = data / "macaque" / "C23_counts.csv"
    assert holds_counts(path)
    unit = read_counts(path)["DLPFC_128"]
    assert unit.loc[430:459].mean() > 20 > 8 > unit.loc[460:490].mean()


def test_nwb(data):
    large, small = (
        data / "nwb" / f"sub-anm{n}.nwb" for n in ("372904_ses-20170619", "372795_ses-20170718")
    )
    trains = read_spikes(large)
    assert (len(trains), sum(map(len, trains)), len(read_trials(large))) == (66, 474664, 254)
    assert (len(read_spikes(small)), len(read_trials(small))) == (2, 263)
    assert [t.name for t in read_spikes(data / "nwb" / "A8604-211122.nwb")] == ["6", "191", "206"]


def test_kilosort_and_phy(data):
    trains = read_spikes(data / "kilosort4")
    assert (len(trains), sum(map(len, trains))) == (403, 290360)
    assert len(read_spikes(data / "kilosort4", select={"label": "good"})) == 253
    assert len(read_spikes(data / "phy_curated", sampling_rate=30000)) == 140 + 260
    every = {"label": ["good", "mua", "noise"]}
    trains = read_spikes(data / "phy_curated", sampling_rate=30000, select=every)
    assert sum(map(len, trains)) == 379321


@pytest.mark.parametrize(("group", "total"), [(1, 103761), (2, 58803)])
def test_neuroscope(data, group, total):
    path = data / "neuroscope" / f"A2929-200711.clu.{group}"
    unsorted = sum(word in ("0", "1") for word in path.read_text().split()[1:])
    assert sum(map(len, read_spikes(path.parent, select={"group": group}))) == total - unsorted


def test_tables_of_behaviour(data):
    def table(folder):
        return read_trials(next((data / "behaviour" / folder).iterdir()))

    rat, human, bpod = table("ymaze_rat"), table("human_reversal"), table("bpod")
    assert (len(rat), set(rat["Reward"])) == (394, {"yes", "no"})
    assert (len(human), human["response_time"][0], human["response"][0]) == (
        60,
        "None",
        "no response",
    )
    assert (len(bpod), bpod["CueOn"].sum(), bpod["Reward"].sum()) == (355, 290, 82)
    assert table("lever_press").shape == (16053, 10)
    assert len(table("bids")) == 48
    with pytest.raises(InputError, match="writetable"):
        table("matlab_table")


def test_event_logs(data):
    assert read_events(next((data / "behaviour" / "pycontrol").iterdir())).size == 15506
    path = data / "behaviour" / "medpc" / "!2019-11-04_08h49m.Subject Ch01"
    events = read_events(path, arrays={"H": "H", "I": "I", "J": "J", "M": "left", "N": "right"})
    trials = trials_from_events(events, start=["H", "I", "J"], count=["left", "right"])
    # The box's own counters, in its array B.
    assert (len(trials), trials["n_left"].sum(), trials["n_right"].sum()) == (120, 53, 73)
