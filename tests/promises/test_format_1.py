"""Files of format 1 load for good. Never rewrite those in format_1/: add others beside them.

Their data are simulated. The values expected of the results are those that they were saved with.
"""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import parcs_neo as pn

FILES = Path(__file__).parent / "format_1"
# For each session of the study: the simulated trials of the neural and the behavioural change,
# and the spikes that each of its three units was given in the analysed trials.
TRUTH = {
    "chosen": (9, 10, [306, 149, 63]),
    "headless": (12, 12, [277, 250, 73]),
    "logged": (14, 15, [248, 291, 66]),
    "shifted": (16, 18, [180, 339, 66]),
}

pytestmark = pytest.mark.filterwarnings("ignore::parcs_neo.ParcsWarning")


@pytest.fixture(scope="module")
def session():
    return pn.load_result(FILES / "session_result")


@pytest.fixture(scope="module")
def study():
    return pn.load_result(FILES / "study_result")


def findings(study):
    return {
        name: (
            *session.neural.trials,
            *session.behaviour.trials,
            session.neural.matrix.counts.sum(axis=0).reshape(3, -1).sum(axis=1).tolist(),
        )
        for name, session in study.sessions.items()
    }


def test_a_session_keeps_its_settings_losses_and_single_units(session):
    assert (session.name, session.version) == ("Simulated rat é", "1.0.0")
    assert (session.settings["align"], session.settings["window"]) == ("cue_time", [0, 3])
    assert session.dropped.values.tolist() == [["trial", "104", "omitted: no value of outcome"]]
    assert len(session.warnings) == 2
    (unit,) = session.unit_changes.itertuples()
    assert (unit.channel, unit.trial, unit.shape, unit.q_value) == ("unit02", 128, "gradual", 0.01)
    assert "125 to 142" in str(session)


def test_a_session_keeps_its_counts_and_times(session):
    matrix = session.neural.matrix
    assert matrix.trials.tolist() == [101, 102, 103, *range(105, 151)]
    assert matrix.channels == matrix.units == ("unit01", "unit02", "unit03", "unit04", "unit05")
    assert matrix.counts[0].tolist() == [3, 2, 1, 2, 0]
    assert matrix.counts.sum(axis=0).tolist() == [133, 171, 156, 124, 49]
    assert matrix.values == approx(np.sqrt(matrix.counts))
    assert matrix.rates == approx(matrix.counts / 3)
    assert matrix.times[:2] == approx([5.786, 11.549])
    assert matrix.windows[0] == approx([5.786, 8.786])


def test_a_session_keeps_its_neural_changes(session):
    changes = session.neural
    (row,) = changes.to_frame().itertuples()
    assert (row.index, row.trial, row.first_trial, row.last_trial) == (29, 131, 125, 142)
    assert (row.p_value, row.significant, row.shape, row.flag) == (0.003, True, "unclear", "")
    assert changes.steps[0] == approx([-0.1270, 0.5996, 0.3177, -0.1913, 0.3664], abs=1e-4)
    assert changes.means[0] == approx([1.5932, 1.5350, 1.6165, 1.5614, 0.6263], abs=1e-4)
    assert changes.participation.query("took_part")["channel"].tolist() == ["unit02", "unit03"]
    assert changes.candidates["p_value"].tolist() == [0.003, 0.6375]
    assert (changes.strongest.index, changes.strongest.interval[0]) == (29, 23)
    assert (changes.silent_trials.tolist(), changes.bound_reached) == ([112], False)
    assert changes.to_epoch().array_annotations["first_trial"].tolist() == [101, 131]


def test_a_session_keeps_its_behavioural_changes(session):
    changes = session.behaviour
    assert (changes.trials.tolist(), changes.ranks.tolist()) == ([122, 130], [2, 1])
    assert changes.intervals.tolist() == [[20, 22], [28, 28]]
    assert changes.steps.ravel() == approx([-0.875, 0.875])
    assert (changes.matrix.coding, changes.matrix.counts) == ("outcome: hit = 1, miss = 0", None)
    assert changes.participation["rate_step"].isna().all()


def test_a_study_keeps_its_sessions_and_relation(study):
    assert (study.name, list(study.failures), len(study.warnings)) == ("Format 1", ["spare"], 3)
    assert findings(study) == TRUTH
    assert "logged_pulses.csv" in study.sessions["logged"].inputs
    relation = study.relation
    assert relation.pairs["lag"].tolist() == [-1, 0, -1, -2]
    assert relation.sessions["n_trials"].tolist() == [20, 24, 24, 24]
    assert (relation.p_value, relation.lag) == approx((1 / 24, -1))
    assert relation.lag_interval == approx((-2.2992, 0.2992), abs=1e-4)
    assert (relation.pearson_r, relation.all_pairs.slope) == approx((0.9807, 0.8367), abs=1e-4)


def lost(old, new, place="data"):
    """The places of whatever the old document has and the new one has not. It may have more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [p for key in old for p in lost(old[key], new.get(key, ...), f"{place}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [p for n, item in enumerate(old) for p in lost(item, new[n], f"{place}[{n}]")]
    # Which type a column of text gets depends on the version of pandas.
    return [] if old == new or (old, new) == ("str", "object") else [place]


@pytest.mark.parametrize("folder", ["session_result", "study_result"])
def test_nothing_is_lost_by_loading_and_saving_again(folder, tmp_path):
    pn.save_result(pn.load_result(FILES / folder), tmp_path)
    files = [file.relative_to(FILES / folder) for file in (FILES / folder).rglob("result.json")]
    assert len(files) == {"session_result": 1, "study_result": 5}[folder]
    for file in files:
        old, new = (json.loads((root / file).read_bytes()) for root in (FILES / folder, tmp_path))
        assert old["format_version"] == 1
        assert set(old) <= set(new)
        assert lost(old["data"], new["data"]) == []


def test_a_session_is_drawn_and_reported_again(session, tmp_path):
    figure = pn.plot_session(session)[0].figure
    texts = [text.get_text() for ax in figure.axes for text in ax.texts]
    plt.close(figure)
    assert {"131", "122", "130"} <= {text.split()[0] for text in texts if text}
    pn.write_report(session, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Simulated rat é" in page
    assert page.count("data:image/png") >= 2


def test_a_study_is_drawn_and_reported_again(study, tmp_path):
    pn.write_report(study, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(word in page for word in (*TRUTH, "spare", "0.042"))
    assert page.count("data:image/png") >= 4


def test_a_study_file_still_means_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("parcs_neo.plots.catalogue.figures_of", lambda result: ())
    study = pn.run_study(FILES / "study_file/study.toml", tmp_path, jobs=1, progress=False)
    assert (study.name, study.failures, findings(study)) == ("Format 1", {}, TRUTH)
    assert study.relation.settings["pairing"] == "strongest"
    assert study.relation.sessions["animal"].tolist() == ["rat1", "rat2", "rat3", "rat9"]
    assert not list(tmp_path.glob("sessions/*/report.html"))

    chosen, headless, logged, shifted = (study.sessions[name] for name in TRUTH)
    matrix = chosen.neural.matrix
    assert (matrix.trials.tolist(), matrix.units) == (list(range(3, 23)), ("1", "2", "3"))
    assert matrix.values == approx(2 * np.sqrt(matrix.counts + 3 / 8))
    assert {"1", "2"} <= set(chosen.unit_changes["channel"])
    assert headless.neural.matrix.windows[0] == approx([10, 11])
    assert logged.neural.matrix.times[0] == approx(10)
    assert shifted.neural.matrix.values.shape == (24, 6)
    for session, expected in [
        (chosen, {"method": "calibrated", "max_changes": 3, "min_length": 4}),
        (headless, {"method": "cusum", "gamma": 0.5, "block_size": 1, "n_changes": 1}),
        (logged, {"trend": "linear", "alpha": 0.02, "n_resamples": 499}),
        (shifted, {"method": "paper", "max_changes": 1}),
    ]:
        assert session.neural.settings.items() >= expected.items()
