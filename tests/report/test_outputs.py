import base64
import hashlib
import re
import shutil
import weakref
from collections.abc import Mapping
from dataclasses import replace

import pytest

from parcs_neo import InputError, ParcsWarning, load_result, save_result, write_report
from parcs_neo.plots import catalogue
from parcs_neo.report.outputs import write_outputs
from parcs_neo.report.page import render


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("kind", ["session", "study"])
def test_the_page_shows_the_figure_files_and_needs_nothing_else(folders, kind):
    written = files(folders[kind])
    page = written["report.html"].decode()
    assert {f"{kind}.png", f"{kind}.svg", f"{kind}.pdf", "changes.csv"} <= set(written)
    links = set(re.findall(r'(?:src|href)="([^"#][^"]*)"', page))
    written.pop("study.png", None)
    pictures = [content for name, content in written.items() if name.endswith(".png")]
    assert links == {f"data:image/png;base64,{base64.b64encode(p).decode()}" for p in pictures}
    assert not re.search(r"<script|<link|url\(|@import", page)


def test_a_study_has_its_combined_figure_and_each_part_as_files(folders):
    names = ("study", "session", "relation", "lags", "aligned")
    expected = {f"{name}.{suffix}" for name in names for suffix in ("png", "svg", "pdf")}
    assert expected <= set(files(folders["study"]))


def test_a_loaded_result_gives_the_same_report(folders, tmp_path):
    write_report(load_result(folders["session"]), tmp_path / "new")
    assert set(files(tmp_path / "new")) == {"report.html", ".parcs-neo-files"}
    assert files(tmp_path / "new")["report.html"] == files(folders["session"])["report.html"]


@pytest.mark.parametrize("order", [(write_report, save_result), (save_result, write_report)])
def test_a_report_stays_beside_its_own_result_only(session, order, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "figures_of", lambda result: ())
    for write in order:
        write(session, tmp_path)
    assert set(files(tmp_path)) == {"report.html", "result.json", ".parcs-neo-files"}
    save_result(replace(session, name="other"), tmp_path)
    assert set(files(tmp_path)) == {"result.json", ".parcs-neo-files"}


def test_a_report_of_another_result_takes_the_folder_and_loses_nothing(
    session, study, tmp_path, monkeypatch
):
    monkeypatch.setattr(catalogue, "figures_of", lambda result: ())
    save_result(study, tmp_path)
    write_report(load_result(tmp_path), tmp_path)
    write_report(session, tmp_path / "other.html")
    assert not (tmp_path / "outdated").exists()
    with pytest.warns(ParcsWarning, match="held another result"):
        write_report(session, tmp_path)
    assert load_result(tmp_path).name == session.name
    earlier = load_result(tmp_path / "outdated/_replaced")
    assert len(dict(earlier.sessions)) == len(study.sessions)


def test_a_report_cannot_take_the_place_of_another_kind_of_file(session, tmp_path):
    with pytest.raises(InputError, match=r"should end in \.html"):
        write_report(session, tmp_path / "result.json")


def test_a_failure_in_drawing_leaves_the_earlier_files(folders, analyse, tmp_path, monkeypatch):
    shutil.copytree(folders["session"], tmp_path / "out")
    monkeypatch.setattr(catalogue, "figures_of", lambda result: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_outputs(analyse(10), tmp_path / "out")
    assert files(tmp_path / "out") == files(folders["session"])


def test_a_run_without_figures_leaves_no_earlier_ones(folders, analyse, tmp_path):
    shutil.copytree(folders["session"], tmp_path / "out")
    (tmp_path / "out/mine.png").touch()
    write_outputs(analyse(10), tmp_path / "out", figures=False)
    assert set(files(tmp_path / "out")) == {
        *("result.json", "changes.csv", "counts.csv", "participation.csv"),
        *("mine.png", ".parcs-neo-files"),
    }


def test_an_input_called_counts_is_left_alone(session, tmp_path):
    (tmp_path / "counts.csv").write_bytes(b"mine")
    result = replace(session, inputs={"counts.csv": hashlib.sha256(b"mine").hexdigest()})
    with pytest.warns(ParcsWarning, match="counts.parcs-neo.csv"):
        write_outputs(result, tmp_path, figures=False)
    assert (tmp_path / "counts.csv").read_bytes() == b"mine"


def test_a_study_is_written_a_session_at_a_time(study, tmp_path):
    alive, most = weakref.WeakSet(), []

    class Lazy(Mapping):
        __iter__, __len__ = study.sessions.__iter__, study.sessions.__len__

        def __getitem__(self, name):
            alive.add(session := replace(study.sessions[name]))
            most.append(len(alive))
            return session

    lazy = replace(study, sessions=Lazy())
    write_outputs(lazy, tmp_path, figures=False)
    render(lazy, [])
    assert max(most) <= 2


def test_long_tables_fold_and_point_to_their_files(study):
    sessions = dict.fromkeys(map(str, range(260)), study.sessions["day8"])
    page = render(replace(study, sessions=sessions), []).decode()
    assert "<details>\n<summary>Sessions" in page
    assert "first 250 of 260 rows. For all, see sessions.csv" in page
    assert len(page) < 60_000
