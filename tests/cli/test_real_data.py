"""The commands on other people's recordings, against the figures published with them."""

from pathlib import Path

import pandas as pd
import pytest

from parcs_neo import load_result, save_result


@pytest.fixture
def data(outside):
    return outside / "data"


def test_the_published_knots_of_a_y_maze_session(data, analyse):
    folder = data / "ymaze/150715"
    done = analyse(
        f"{folder}/spikes.csv {folder}/trials.csv --align start_time --window 0 2 "
        "--behaviour correct --method paper --max-changes 2"
    )
    assert (done.counts.shape, done.counts.to_numpy().sum()) == ((51, 23), 12_411)
    assert done.counts.iloc[0, :6].tolist() == [15, 20, 4, 13, 17, 11]
    for side, knots in ("neural", [30, 14]), ("behaviour", [21, 30]):
        assert [row["index"] for row in done.result[side]["candidates"]] == knots
    assert done.err.count("too small") == 1


@pytest.mark.parametrize(
    ("arguments", "shape", "total"),
    [
        (
            "{0}/ymaze_raw/200209_SpikeData.dat {0}/ymaze_raw/200209_Behavior.dat --time-unit ms "
            "--spike-columns time unit --trial-columns start stop rule correct choice light "
            "--align start --behaviour correct",
            (34, 13),
            2489,
        ),
        (
            "{0}/insula/insula.mat {0}/insula/trials.csv --spike-variable RAW.Nrast "
            "--align lever_in --behaviour pressed",
            (72, 96),
            23_583,
        ),
    ],
)
def test_files_as_distributed_go_through_in_one_command(data, analyse, arguments, shape, total):
    done = analyse(arguments.format(data) + " --window 0 3")
    assert (done.counts.shape, done.counts.to_numpy().sum()) == (shape, total)


def test_an_nwb_file_goes_through_alone(data, analyse):
    path = max((data / "nwb").glob("sub-*.nwb"), key=lambda file: file.stat().st_size)
    done = analyse(f"{path} --align start_time --window 0 3 --behaviour response --n-resamples 99")
    assert done.counts.shape[1] == 66


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        (
            "medpc/*11-04*",
            "--arrays H I J M N --event-start J --event-choice M N --behaviour choice",
        ),
        (
            "pycontrol/*.txt",
            "--event-start start_forage_left start_forage_right --event-outcome travel "
            "--behaviour outcome",
        ),
        ("bpod/*.mat", "--behaviour Reward"),
    ],
)
def test_a_rigs_log_reaches_a_behavioural_result(data, analyse, pattern, options):
    done = analyse(f"--trials '{next((data / 'behaviour').glob(pattern))}' {options}")
    assert done.result["behaviour"]["n_trials"] >= 20


def test_a_unit_that_is_lost_changes_alone_and_not_as_the_population(data, analyse):
    done = analyse(f"{data}/macaque/C23_counts.csv --n-resamples 199 --by-unit")
    assert all(abs(trial - 460) > 3 for trial in done.neural)
    alone = pd.read_csv("out/unit_changes.csv").query("abs(trial - 460) <= 3")
    assert alone["channel"].tolist() == ["DLPFC_128"]
    assert alone["step"].item() < 0


def test_the_events_of_a_long_session_are_found_and_its_failures_named(data, analyse):
    files = f"{data}/long/bci/20160325"
    done = analyse(f"{files}_counts.csv {files}_trials.csv --behaviour success --n-resamples 99")
    assert len(done.neural) <= 10
    assert all(min(abs(trial - event) for trial in done.neural) <= 4 for event in (765, 895))
    assert "--covariates success" in done.err


def test_a_choice_that_hardly_ever_varies_is_not_said_to_switch(data, analyse):
    # The rat turns left in 32 of 34 trials, before and after the rule changes at trial 11.
    files = f"{data}/ymaze/181026"
    counting = "--align start_time --stop stop_time --no-drift"
    done = analyse(f"{files}/spikes.csv {files}/trials.csv {counting}")
    assert 12 in done.neural
    assert "column_switches" not in done.result["warning_kinds"]


def test_eighteen_sessions_meet_their_published_learning_trials(data, cli, monkeypatch):
    monkeypatch.setattr("parcs_neo.workflow.study.write_outputs", save_result)
    Path("s.toml").write_text(f"""
        spikes = '{data}/ymaze/{{name}}/spikes.csv'
        trials = '{data}/ymaze/{{name}}/trials.csv'
        align = "start_time"
        window = [0, 2]
        n_resamples = 99
        pairing = "strongest"
        session_figures = false
        [session_table]
        file = '{data}/ymaze/sessions.csv'
        name = "session"
        animal = "rat"
        behaviour_changes = "learning_trial"
    """)
    done = cli("study s.toml -o out --jobs 1")
    assert "No trial was given for 8 of 18 sessions" in done.err
    relation = load_result("out").relation
    assert relation.pairs["behaviour_trial"].tolist() == [12, 5, 18, 5, 10, 11, 8, 23, 23, 14]
    assert (len(relation.sessions), relation.settings["within_animal"]) == (18, True)
