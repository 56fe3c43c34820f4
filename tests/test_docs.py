"""The docs' examples run, their links lead somewhere, and their tables follow the records."""

import inspect
import re
import runpy
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT

import rdbench
from rdbench import catalogue
from rdbench.records.schema import Record
from rdbench.report import site

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|yaml|sh)\n(.*?)^```", re.M | re.S)


def brief(words):
    """The command with a small budget. A whole suite is only planned."""
    if words[0] == "run":
        if not words[1].startswith("-"):
            return [*words, "--dry-run"]
        return [
            *words,
            "--samples=2000",
            "--seeds=1",
            "--steps=3" if "--steps" in words else "--seconds=2",
        ]
    return [*words, "--seconds=3"] if words[0] in ("curve", "bound") else words


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, here, cli, write, monkeypatch):
    monkeypatch.setattr(site, "MAX_DRAWN", 0)
    (here / "results").symlink_to(ROOT / "results")
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text()):
        if named := re.match(r"# (\S+\.(py|yaml))\n", code):
            write(named[1], code)
        elif language == "python":
            exec(code, names)
        else:
            for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
                if program == "python":
                    subprocess.run([sys.executable, *words], check=True)
                elif program.endswith("rdbench"):
                    result = cli("", *brief(words))
                    assert result.status == 0, result
                elif program == "make":
                    assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_name_and_field_is_documented():
    listing = catalogue()
    for page, names in {
        "sources": listing["sources"],
        "solvers": listing["solvers"],
        "records": Record.model_fields,
    }.items():
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


def test_the_published_tables_follow_the_records():
    for path, text in runpy.run_path(str(ROOT / "tools" / "publish_tables.py"))["pages"]().items():
        assert path.read_text() == text, "run `make tables`"


def test_the_api_reference_has_every_public_name_and_argument():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in rdbench.__all__:
        public = getattr(rdbench, name)
        assert re.search(rf"^::: rdbench\.\w+\.{name}$", page, re.M)
        if not (isinstance(public, type) and issubclass(public, Exception)):
            arguments = inspect.signature(public).parameters
            assert [each for each in arguments if f" {each}: " not in public.__doc__] == []
