"""Files of format 2 load for good. Never rewrite those in format_2/: add others beside them.

Their data are simulated. The values expected of the results are those that they were saved with.
"""

import json
from pathlib import Path

import pytest
from pytest import approx

import parcs_neo as pn
from tests.promises.test_format_1 import lost

FILES = Path(__file__).parent / "format_2"
# For each session: the simulated trials of change in PFC and in CA1, and the last unit's spikes.
TRUTH = {"r1": (10, 12, 1145), "r2": (14, 16, 1054), "r3": (18, 20, 875), "r4": (22, 24, 729)}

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
            *(session.populations[area].strongest.trial for area in ("PFC", "CA1")),
            session.neural.matrix.counts[:, -1].sum(),
        )
        for name, session in study.sessions.items()
    }


def test_a_session_keeps_its_tuning_evidence_and_marks(session):
    changes = session.neural
    assert (session.name, session.version) == ("Simulated rat é", "2.0.0")
    assert changes.settings.items() >= {"tuning": "turn", "covariates": ["speed"]}.items()
    (row,) = changes.to_frame().itertuples()
    assert (row.trial, row.day, row.trial_in_block, row.direction) == (37, 2, 7, "mixed")
    assert (row.before, row.after) == approx((21.7896, 20.9926), abs=1e-4)
    assert (changes.evidence.shape, changes.evidence.argmax(), changes.steady) == ((60,), 36, True)
    assert "day 2, trial 7" in str(session)


def test_a_session_keeps_its_populations_and_what_is_known_of_its_units(session):
    assert {k: v.trials.tolist() for k, v in session.populations.items()} == {
        "CA1": [],
        "PFC": [37],
    }
    units = session.neural.participation.query("took_part")[["channel", "area", "depth"]]
    assert units.values.tolist() == [["a", "PFC", 100], ["b", "PFC", 200], ["c", "PFC", 300]]


def test_a_study_keeps_its_groups_populations_and_kinds_of_warning(study):
    assert findings(study) == TRUTH
    assert study.groups.set_index("measure").loc["behavioural trial", "difference"] == -8
    assert study.populations[["first", "second", "lag"]].values.tolist() == [["CA1", "PFC", 2]]
    assert study.relation.pairs["behaviour_direction"].tolist() == ["rise"] * 4
    assert {warning.kind for warning in study.warnings} == {"units_left_out", "narrow_search"}


@pytest.mark.parametrize("folder", ["session_result", "study_result"])
def test_nothing_is_lost_by_loading_and_saving_again(folder, tmp_path):
    pn.save_result(pn.load_result(FILES / folder), tmp_path)
    files = [file.relative_to(FILES / folder) for file in (FILES / folder).rglob("result.json")]
    assert len(files) == {"session_result": 1, "study_result": 5}[folder]
    for file in files:
        old, new = (json.loads((root / file).read_bytes()) for root in (FILES / folder, tmp_path))
        assert old["format_version"] == 2
        assert set(old) <= set(new)
        assert lost(old["data"], new["data"]) == []


@pytest.mark.parametrize(
    ("folder", "word", "n_figures"), [("session_result", "tuning", 2), ("study_result", "sham", 5)]
)
def test_a_result_is_drawn_and_reported_again(folder, word, n_figures, tmp_path):
    pn.write_report(pn.load_result(FILES / folder), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert word in page and "PFC" in page
    assert page.count("data:image/png") >= n_figures


def test_a_study_file_still_means_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("parcs_neo.plots.catalogue.figures_of", lambda result: ())
    study = pn.run_study(FILES / "study_file/study.toml", tmp_path, jobs=1, progress=False)
    assert (study.failures, findings(study)) == ({}, TRUTH)
    assert study.relation.pairs["behaviour_trial"].tolist() == [12, 16, 20, 24]
    assert study.relation.sessions["group"].tolist() == ["sham", "sham", "lesion", "lesion"]
    first, second = study.sessions["r1"].neural, study.sessions["r2"].neural
    assert (first.settings["drift"], first.settings["covariates"]) == (False, ["turn"])
    assert (list(second.settings["within"]), second.matrix.units) == ([10, 20], tuple("bcdef"))
    assert first.to_frame()["rule"].eq("place").all()
