"""Every code block in the README and the manual runs, a page's blocks in order in one folder."""

import re
from pathlib import Path

import pytest

import idaes_hen
from tests.manual import BLOCK, RELEASES, blocks, program, run_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The tests of the release run these.
RELEASED = [program(page) for page in RELEASES.glob("*/manual/*.md")]
CHANGED = [page for page in PAGES if program(page) not in [[], *RELEASED]]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", CHANGED, ids=page_name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_no_block_is_left_unrun(page):
    # .ci/run runs the README's install commands.
    known = ("text", "math", "sh") if page.name == "README.md" else ("text", "math")
    assert {block[0] for block in blocks(page) if block not in program(page)} <= set(known)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


def test_the_readme_links_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page_name(page) for page in PAGES[1:] if f"({page_name(page)})" not in readme] == []


def test_the_api_page_lists_every_public_name():
    from idaes_hen import property_packages

    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for package in (idaes_hen, property_packages):
        for name in package.__all__:
            assert getattr(package, name).__doc__, name
            assert re.search(rf"`{name}[`(]", page), name
