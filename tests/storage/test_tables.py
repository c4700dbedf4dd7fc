import csv
import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from parcs_neo import ParcsWarning, read_counts
from parcs_neo.report.outputs import write_outputs


def write_tables(result, folder):
    write_outputs(result, folder, figures=False)


def cells(folder):
    for path in folder.glob("*.csv"):
        for row in csv.reader(path.read_text("utf-8").splitlines()):
            yield from row


def test_changes_has_both_sides(session, tmp_path):
    write_tables(session, tmp_path)
    table = pd.read_csv(tmp_path / "changes.csv")
    assert table.iloc[:, :3].to_numpy().tolist() == [["neural", 20, 18], ["behaviour", 20, 18]]
    assert {path.stem for path in tmp_path.glob("*.csv")} == {
        *("changes", "counts", "participation", "unit_changes", "dropped")
    }


def test_tables_that_do_not_apply_are_not_written(session, tmp_path):
    alone = replace(session, neural=None, unit_changes=None, dropped=session.dropped[:0])
    write_tables(alone, tmp_path)
    assert {path.stem for path in tmp_path.glob("*.csv")} == {"changes", "participation"}


def test_counts_read_back_whatever_the_units_are_called(session, tmp_path):
    write_tables(session, tmp_path)
    counts = read_counts(tmp_path / "counts.csv")
    np.testing.assert_array_equal(counts, session.neural.matrix.counts)
    assert counts.index.tolist() == list(range(-2, 38))
    assert list(counts) == ["'=1+1", "<b>", "'-2", '\'@é,"x"', "trial count", "time count", "7"]


def test_text_stays_text_and_negative_numbers_stay_numbers(session, study, tmp_path):
    write_tables(session, tmp_path / "a")
    write_tables(study, tmp_path / "b")
    found = {*cells(tmp_path / "a"), *cells(tmp_path / "b")}
    assert {"'=1+1", "'+x", "'-2", "'-no file", "-2"} <= found
    assert all(float(cell) <= 0 for cell in found if cell.startswith(tuple("=+-@\t")))
    steps = pd.read_csv(tmp_path / "a/participation.csv")["step"][:7]
    np.testing.assert_allclose(steps, session.neural.steps[0])


def test_a_study_accounts_for_every_session(study, tmp_path):
    write_tables(study, tmp_path)
    changes = pd.read_csv(tmp_path / "changes.csv")
    assert list(changes)[:2] == ["session", "series"]
    assert changes["index"].tolist() == [10, 10, 15, 15, 20, 20, 25, 25, 30, 30]
    assert pd.read_csv(tmp_path / "pairs.csv")["lag"].tolist() == [0] * 5
    sessions = pd.read_csv(tmp_path / "sessions.csv", dtype=str, keep_default_na=False)
    assert sessions["session"].tolist() == ["a", "A", "../a", "'=1+1", "CON", "bad"]
    assert sessions["n_trials"].tolist() == ["40"] * 5 + [""]
    assert sessions["error"].tolist() == [""] * 5 + ["'-no file"]


def test_our_own_counts_are_kept_once_they_are_the_input(session, study, tmp_path):
    write_tables(session, tmp_path)
    before = (tmp_path / "counts.csv").read_bytes()
    inputs = {"counts.csv": hashlib.sha256(before).hexdigest()}
    with pytest.warns(ParcsWarning, match="counts.parcs-neo.csv"):
        write_tables(replace(study.sessions["a"], inputs=inputs), tmp_path)
    assert (tmp_path / "counts.csv").read_bytes() == before
    assert len(read_counts(tmp_path / "counts.parcs-neo.csv")) == 40
