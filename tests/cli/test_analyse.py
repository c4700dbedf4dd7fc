import hashlib
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from parcs_neo._options import Options

ALIGN = "--align cue --window 0 1 --behaviour correct"


def test_a_session_gives_its_changes_counts_settings_and_checksums(session, analyse):
    done = analyse(
        f"{Path('spikes.csv').absolute()} trials.csv --align cue --window -0.5 1 --behavior correct"
    )
    assert (done.neural, done.behaviour) == ([13], [16])
    assert (done.counts.to_numpy() == session.counts).all()
    assert done.result["inputs"] == {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest()
        for name in ("spikes.csv", "trials.csv")
    }
    settings = done.result["settings"]
    assert {entry.name for entry in fields(Options)} <= settings.keys()
    assert (settings["window"], settings["seed"], settings["alpha"]) == ([-0.5, 1], 0, 0.05)
    assert str(Path.cwd()) not in Path("out/result.json").read_text()


def test_the_default_folder_gets_a_report_and_figures(session, cli):
    done = cli(f"analyze spikes.csv trials.csv {ALIGN}", figures=True)
    assert done.status == 0
    assert str(Path("parcs_neo_results/report.html")) in done.out
    written = {path.suffix for path in Path("parcs_neo_results").rglob("*")}
    assert {".html", ".json", ".csv", ".png", ".svg", ".pdf"} <= written


def test_either_side_alone_and_ready_counts_give_the_same_changes(session, analyse):
    done = analyse("--trials trials.csv --behaviour correct")
    assert (done.neural, done.behaviour) == (None, [16])
    done = analyse("spikes.csv trials.csv --align cue --window 0 1")
    assert (done.neural, done.behaviour) == ([13], None)
    done.counts.to_csv("ready.csv", sep=";")
    assert analyse("ready.csv trials.csv --behaviour correct").behaviour == [16]
    done = analyse("ready.csv --spike-format counts --select-units unit=1,3 --transform none")
    assert (done.neural, list(done.counts)) == ([13], ["1", "3"])


def test_selecting_and_trimming_keep_the_trial_numbers_and_warn_once(session, analyse):
    done = analyse(
        f"{Path.cwd()}/spikes.csv trials.csv {ALIGN} --select-trials rule=left --trim 2 1 "
        "--bin-size 0.5 --select-units unit=1,2 --by-unit"
    )
    assert (done.neural, done.counts.index.tolist()) == ([13], list(range(3, 25)))
    assert done.counts.shape[1] == 4
    assert (done.out + done.err).count("Left out 1 of 3 units") == 1
    assert any("Left out 1 of 3 units" in text for text in done.result["warnings"])


@pytest.mark.parametrize(
    ("spike_scale", "trial_scale", "flags"),
    [
        (1e3, 1e3, "--time-unit ms"),
        (1e3, 1, "--spike-time-unit ms"),
        (1e6, 3e4, "--time-unit us --trial-time-unit samples --sampling-rate 30000"),
    ],
)
def test_each_file_can_have_its_own_time_unit(session, analyse, spike_scale, trial_scale, flags):
    (session.spikes * [1, spike_scale]).round().to_csv("s.dat", sep="\t", header=False, index=False)
    session.trials.assign(cue=session.trials["cue"] * trial_scale).to_csv("t.csv", index=False)
    done = analyse(f"s.dat t.csv --spike-columns unit time {flags} {ALIGN}")
    assert (done.counts.to_numpy() == session.counts).all()


def test_a_sorters_folder_meets_a_log_on_another_clock(session, analyse, cli):
    Path("ks").mkdir()
    spikes = session.spikes.sort_values("time")
    np.save("ks/spike_times.npy", (spikes["time"] * 30000).round().to_numpy(np.uint64))
    np.save("ks/spike_clusters.npy", spikes["unit"].to_numpy())
    Path("ks/params.py").write_text("sample_rate = 30000.0\n")
    pulses = np.array([7.5, 80.25, 133.1, 310.7])
    np.save("pulses.npy", pulses)
    cues = session.trials["cue"]
    events = {"cue": cues, "food": cues[15:] + 2, "sync": pulses}
    log = pd.concat(pd.DataFrame({"time": times, "event": name}) for name, times in events.items())
    log.assign(time=(log["time"] - 5) / 1.0001).sort_values("time").to_csv("log.csv", index=False)
    common = "ks log.csv --event-start cue --event-outcome food --align start_time --window 0 1"
    done = analyse(
        f"{common} --behaviour outcome --sync-rig log.csv --sync-label sync "
        "--sync-recording pulses.npy"
    )
    assert (done.counts.to_numpy() == session.counts).all()
    assert done.behaviour == [16]
    assert "offset 5.0000 s, drift 100.0 ppm, largest residual 0.00 ms" in done.out
    assert done.result["settings"]["clock"]["n_pulses"] == 4
    assert {"ks/spike_times.npy", "ks/params.py", "pulses.npy"} <= done.result["inputs"].keys()
    assert (analyse(f"{common} --offset 5").counts.to_numpy() == session.counts).all()
    assert "fixes its own time unit" in cli(f"analyse {common} --spike-time-unit ms").err


def test_an_nwb_file_gives_its_own_trials(session, analyse):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("simulated", "id", datetime(2024, 1, 1, tzinfo=UTC))
    file.add_trial_column("correct", "outcome")
    for row in session.trials.itertuples():
        file.add_trial(start_time=row.cue, stop_time=row.cue + 2, correct=row.correct)
    for _, spikes in session.spikes.groupby("unit"):
        file.add_unit(spike_times=spikes["time"].to_numpy())
    with pynwb.NWBHDF5IO("session.nwb", "w") as io:
        io.write(file)
    done = analyse("session.nwb --align start_time --window 0 1 --behaviour correct")
    assert (done.neural, done.behaviour, list(done.result["inputs"])) == (
        [13],
        [16],
        ["session.nwb"],
    )


def test_one_matlab_file_can_hold_both_sides(session, analyse):
    trials = session.trials[["cue", "correct"]].to_numpy()
    savemat("both.mat", {"S": session.spikes.to_numpy(), "T": trials})
    done = analyse(
        "both.mat --spike-variable S --spike-columns unit time --trial-variable T "
        f"--trial-columns cue correct {ALIGN}"
    )
    assert (done.neural, done.behaviour) == ([13], [16])


def test_a_medpc_log_reaches_a_behavioural_result(analyse):
    cues = 10.5 + 10 * np.arange(30)
    arrays = {"J": cues, "M": cues[:12] + 1, "N": cues[12:] + 1}
    lines = ["Start Date: 01/02/24", "Subject: R1", "MSN: task"]
    for letter, times in arrays.items():
        lines += [f"{letter}:", *(f"  {n}:  {time:.3f}" for n, time in enumerate(times))]
    Path("box").write_text("\n".join(lines) + "\n")
    done = analyse(
        "--trials box --subject R1 --arrays J M=left N=right --event-start J --event-choice left "
        "right --event-max-duration 5 --event-count left --behaviour choice n_left"
    )
    assert done.behaviour == [13]


def test_two_inputs_of_one_name_keep_a_checksum_each(session, analyse):
    for folder, name in ("a", "spikes.csv"), ("b", "trials.csv"):
        Path(folder).mkdir()
        Path(name).rename(f"{folder}/day.csv")
    assert len(set(analyse(f"a/day.csv b/day.csv {ALIGN}").result["inputs"].values())) == 2
