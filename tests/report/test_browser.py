"""The reports in headless Chromium. Run with `pytest -m browser`."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import idaes_hen

pytestmark = pytest.mark.browser

# A page of the test's own looks into the report, which allows no script of any kind.
INSPECTOR = """<!DOCTYPE html><iframe src="report.html" width="1200" height="900"></iframe>
<pre id="findings"></pre><script>
window.onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const labels = [...page.querySelector("svg").querySelectorAll("text")];
  const boxes = labels.map(label => label.getBoundingClientRect());
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.3 * a.height;
  findings.textContent = JSON.stringify({
    order: all("article > *").map(element => element.tagName),
    scripts: page.scripts.length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    pictureHeights: all("svg").map(svg => svg.getBoundingClientRect().height),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    cells: all("td").map(cell => cell.innerText),
    labels: labels.map(label => label.textContent),
    overlaps: boxes.flatMap((a, i) => boxes.slice(0, i).filter(b => meet(a, b))).length,
  });
};</script>"""


def chromium(folder, *arguments):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    assert browser, "install Chromium to run these tests"
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    run = subprocess.run(
        [browser, *flags, *arguments], capture_output=True, check=True, timeout=180
    )
    return run.stdout.decode()


def inspect(result, folder):
    result.save(folder / "report.html")
    (folder / "inspector.html").write_text(INSPECTOR)
    dom = chromium(folder, "--dump-dom", (folder / "inspector.html").as_uri())
    found = json.loads(html.unescape(re.search('id="findings">(.*?)</pre>', dom, re.DOTALL)[1]))
    assert found["order"][:2] == ["H1", "P"], "the verdict comes first"
    assert (found["scripts"], found["fetched"], found["overflow"]) == (0, 0, 0)
    assert len(found["pictureHeights"]) == len(result.plots)
    assert min(found["pictureHeights"]) > 100
    return found


def test_names_are_shown_as_typed(awkward_rating, awkward_names, tmp_path):
    found = inspect(awkward_rating, tmp_path)
    assert set(awkward_names) <= set(found["cells"]) & set(found["labels"])


def test_the_grid_of_39_streams_has_no_overlapping_labels(tangle, tmp_path):
    found = inspect(tangle(0), tmp_path)
    assert len(found["labels"]) > 250
    assert found["overlaps"] == 0


@pytest.mark.parametrize(
    ("study", "case"),
    [("target", "crude_preheat"), ("design_mhex", "asu_mhex"), ("retrofit", "retrofit")],
)
def test_each_kind_of_report_shows_and_prints(study, case, tmp_path):
    inspect(getattr(idaes_hen, study)(case), tmp_path)
    pdf = tmp_path / "report.pdf"
    chromium(tmp_path, f"--print-to-pdf={pdf}", (tmp_path / "report.html").as_uri())
    assert pdf.read_bytes().startswith(b"%PDF")
