"""Every example in the manual runs. The files that they name come from conftest.py."""

import json
import re
import shlex
import tempfile
import textwrap
import tomllib
from pathlib import Path

import pytest

import parcs_neo as pn
from parcs_neo.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.M | re.S)
COMMAND = re.compile(
    r"(?:^|&&|;)\s*(?:parcs-neo|python3? -m parcs_neo) ((?:'.*?'|[^&;|>\n])*)", re.M
)

pytestmark = pytest.mark.filterwarnings("ignore::parcs_neo.ParcsWarning")


def fences(text, *languages):
    """The fences' code, after so many empty lines that an error gives its line on the page."""
    return [
        "\n" * text.count("\n", 0, fence.start(2)) + textwrap.dedent(fence[2])
        for fence in FENCE.finditer(text)
        if fence[1] in languages
    ]


def commands(text):
    script = "".join(fences(text, "sh", "bash")).replace("\\\n", " ")
    return [shlex.split(words, comments=True) for words in COMMAND.findall(script)]


def on_pages(find):
    found = {str(page.relative_to(ROOT)): find(page.read_text("utf-8")) for page in PAGES}
    cases = [pytest.param(page, items, id=page) for page, items in found.items() if items]
    return pytest.mark.parametrize(("page", "examples"), cases)


def test_commands_are_found_after_other_commands_and_across_lines():
    text = (
        "```sh\npip install . && python -m parcs_neo demo  # a note\n"
        "parcs-neo analyse '!a b' \\\n    -o out\npython -m pytest\n```\n"
        "```text\nparcs-neo study\n```\n"
    )
    assert commands(text) == [["demo"], ["analyse", "!a b", "-o", "out"]]


@on_pages(lambda text: fences(text, "python"))
def test_a_page_s_python_runs_from_top_to_bottom(page, examples, lab, no_figures):
    namespace = {"__name__": "__main__"}
    for code in examples:
        exec(compile(code, ROOT / page, "exec"), namespace)


@on_pages(commands)
def test_a_page_s_commands_succeed_in_turn(page, examples, lab, no_figures, capsys):
    for words in examples:
        status = main(words)
        assert status == 0, f"{page}: parcs-neo {shlex.join(words)}\n{capsys.readouterr().err}"
        capsys.readouterr()


def test_the_readme_s_first_analysis_writes_a_report_with_figures(lab):
    words = next(w for w in commands(PAGES[0].read_text("utf-8")) if w[0] == "analyse")
    assert main(words) == 0
    (report,) = Path().glob("*/report.html")
    assert "data:image/png" in report.read_text("utf-8")
    assert report.with_name("session.pdf").is_file()


@on_pages(lambda text: fences(text, "toml"))
def test_a_page_s_study_files_run(page, examples, lab, no_figures):
    """Each fence adds its keys to those above it."""
    study = {}
    for text in examples:
        study |= tomllib.loads(text)
        assert pn.run_study(study, "study", progress=False).failures == {}


def test_the_notebook_s_command_finds_what_its_python_does(tmp_path, monkeypatch, no_figures):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    notebook = json.loads((ROOT / "notebooks/4_your_own_files.ipynb").read_text("utf-8"))
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in notebook["cells"]]
    namespace = {}
    for kind, source in cells:
        if kind == "code" and "session" not in namespace:
            exec(source, namespace)
    (words,) = commands("\n".join(source for _, source in cells))
    with namespace["temporary"], monkeypatch.context() as patch:
        patch.chdir(namespace["folder"])
        assert main(words) == 0
        found, expected = pn.load_result("results"), namespace["session"]
    assert found.neural.matrix.counts.tolist() == expected.neural.matrix.counts.tolist()
    assert found.neural.trials.tolist() == expected.neural.trials.tolist()
    assert found.behaviour.trials.tolist() == expected.behaviour.trials.tolist()
