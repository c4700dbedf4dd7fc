import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
VIEWS = [(kind, width) for kind in ("session", "study") for width in (1280, 390)]

# A headless window cannot be as narrow as a phone, so each page is measured inside a frame.
MEASURE = """<pre id="found"></pre><script>
onload = () => {
  found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
    all("details").forEach(fold => fold.open = true);
    return {
      width: frame.contentWindow.innerWidth,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      images: all("img").map(i => [i.naturalWidth, i.naturalHeight, i.width, i.height, i.alt]),
      injected: all("b, script").length,
      title: page.querySelector("h1").textContent,
      sections: all("section").map(section => section.id),
    };
  }));
};
</script>"""


@pytest.fixture(scope="module")
def views(folders, tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    scratch = tmp_path_factory.mktemp("browser")
    frames = "".join(
        f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for kind, width in VIEWS
        for page in [(folders[kind] / "report.html").read_text("utf-8")]
    )
    wrapper = scratch / "wrapper.html"
    wrapper.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', "utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    options = [*FLAGS, *as_root, f"--user-data-dir={scratch / 'profile'}", "--dump-dom"]
    run = subprocess.run(
        [browser, *options, wrapper.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    found = re.search(r'<pre id="found">(.+?)</pre>', run.stdout)
    assert found, run.stderr
    return dict(zip(VIEWS, json.loads(html.unescape(found[1])), strict=True))


@pytest.mark.parametrize("view", VIEWS, ids=str)
def test_the_page_does_not_scroll_sideways(views, view):
    assert (views[view]["width"], views[view]["overflow"]) == (view[1], 0)


@pytest.mark.parametrize("view", VIEWS, ids=str)
def test_every_figure_decodes_and_keeps_its_proportions(views, folders, view):
    images = views[view]["images"]
    # The figure "study" only combines others.
    assert len(images) == len({png.stem for png in folders[view[0]].glob("*.png")} - {"study"}) > 0
    for true_width, true_height, width, height, alt in images:
        assert true_width > 500
        assert width / height == pytest.approx(true_width / true_height, rel=0.02)
        assert len(alt) > 20


@pytest.mark.parametrize("view", VIEWS, ids=str)
def test_hostile_names_stay_text_and_the_finding_comes_first(views, hostile, view):
    assert (views[view]["injected"], views[view]["title"]) == (0, hostile)
    assert views[view]["sections"] == ["finding", "figures", "tables", "warnings", "methods"]
