"""The manual's links resolve, its reference is complete, and its notebooks are fit to read."""

import dataclasses
import inspect
import json
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import parcs_neo as pn

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("datasets/*.md"), *NOTEBOOKS]
REFERENCE = (ROOT / "docs/python.md").read_text("utf-8")
PUBLIC = {name: getattr(pn, name) for name in pn.__all__}


def cells_of(notebook, kind):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == kind]


def prose(page):
    if page.suffix == ".ipynb":
        text = "\n".join("".join(cell["source"]) for cell in cells_of(page, "markdown"))
    else:
        text = page.read_text("utf-8")
    return re.sub(r"```.*?```", "", text, flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def resolves(link, page):
    target = page.parent / unquote(link.path) if link.path else page
    return target.exists() and (not link.fragment or link.fragment in anchors(target))


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_relative_links_lead_to_a_file_and_a_heading(page):
    links = map(urlsplit, re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page))))
    assert [link.geturl() for link in links if not link.scheme and not resolves(link, page)] == []


def test_the_reference_names_every_public_name():
    assert [name for name in PUBLIC if not re.search(rf"`{name}[`(]", REFERENCE)] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_the_reference_gives_each_function_s_true_signature(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    bare = inspect.Signature([entry.replace(annotation=entry.empty) for entry in parameters])
    row = re.search(rf"^\| `{name}(\(.*?\))` \|", REFERENCE, flags=re.M)
    assert row and row[1] == str(bare).replace("'", '"')


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if dataclasses.is_dataclass(PUBLIC[name])]
)
def test_the_reference_has_every_field_and_method_of_a_class(name):
    members = {*dir(PUBLIC[name]), *(field.name for field in dataclasses.fields(PUBLIC[name]))}
    manual = "\n".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    entry = re.search(rf"^#+ `{name}`\n(?:(?!#).*\n)*|^\| `{name}\(.*", manual, flags=re.M)
    words = re.findall(r"\w+", entry[0])
    assert [member for member in members if member[0] != "_" and member not in words] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.stem)
def test_a_notebook_is_stored_small_with_its_figures_and_no_noise(notebook):
    cells = cells_of(notebook, "code")
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.get("name") == "stderr" or "traceback" in output for output in outputs)
    assert not any("execution" in cell["metadata"] for cell in cells)
    assert not re.search(r"/(tmp|home|Users|var)/", str([out.get("text") for out in outputs]))
    assert notebook.stat().st_size < 450_000
