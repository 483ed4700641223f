"""Every code block in the README and the manual runs, a page's blocks in order in one folder."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import idaes_hen
from idaes_hen.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "idaes-hen", line
            result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
            assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page_name(page), "exec"), namespace)
        elif language == "bash":
            run_commands(code)
        elif language == "sh":
            assert page.name == "README.md", "only the README's install commands are run by .ci/run"
        else:
            assert language in ("text", "math"), f"nothing runs this {language} block:\n{code}"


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
