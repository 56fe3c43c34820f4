"""The docs' examples run, their links lead somewhere, and their tables follow the records."""

import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import rdbench
from rdbench import catalogue
from rdbench.records.schema import Record

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
# A block of code, and the block of its output if one follows at once.
BLOCK = re.compile(r"^```(python|yaml|sh)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?", re.M | re.S)
WORD = re.compile(r"(?<![\w.-])[A-Za-z][\w.:-]+")
SIGN_OF_SUCCESS = {
    "best": r"best known upper bounds|Reported, and not checked",
    "bound": r"upper +\d.*\nlower +-?\d",
    "cite": r"@misc\{rdbench,",
    "compare": r"No regressions in [1-9]",
    "curve": r"(?s)R\(D\) of .*\d\.\d{3}.*plot: ",
    "fetch": r"rows of \d+ columns",
    "list": r"(?s)circle.*wgd.*demo",
    "plot": r"written: ",
    "report": r"records: [1-9].*pages: [1-9]",
    "run": r"(?m)^ ?1=? +\S+.* \d|[1-9]\d* to run",
    "sample": r"[1-9][\d,]* rows of [1-9]",
    "score": r"objective +\d",
    "truth": r"objective +\d",
    "verify": r"[1-9]\d* scored again and agree; 0 disagree",
}


def brief(words):
    """The command with a small budget. A whole suite is only planned."""
    if words[0] == "run":
        if not words[1].startswith("-"):
            return [*words, "--dry-run"]
        budget = "--steps=3" if "--steps" in words else "--seconds=2"
        flags = ("--samples", "--seconds", "--steps")
        kept = [w for i, w in enumerate(words) if w not in flags and words[i - 1] not in flags]
        return [*kept, "--samples=2000", "--seeds=1", budget]
    return [*words, "--seconds=3"] if words[0] in ("curve", "bound") else words


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if BLOCK.search(p.read_text()) and p.name != "tutorial.md"],
    ids=lambda p: p.name,
)
def test_the_examples_run_and_do_what_the_page_shows(page, here, cli, write, capsys, monkeypatch):
    monkeypatch.syspath_prepend(here)
    (here / "results").symlink_to(ROOT / "results")
    names = {"__name__": "__main__"}
    for language, code, shown in BLOCK.findall(page.read_text()):
        if named := re.match(r"# (\S+\.(py|yaml))\n", code):
            write(named[1], code)
        elif language == "python":
            capsys.readouterr()
            exec(code, names)
            printed = capsys.readouterr().out
            assert bool(printed) == ("print(" in code)
            assert not re.search(r"\b(nan|inf)\b", printed, re.I)
        else:
            printed = [run_line(line, cli) for line in code.splitlines()]
            assert set(WORD.findall(shown)) <= set(WORD.findall("".join(printed)))
            if code.startswith("rdbench truth") and shown:
                assert printed[0].split() == shown.split()
    for folder in {path.parent for path in here.glob("*/*_seed*.json")}:
        assert set(rdbench.load_results(folder).status) == {"ok"}


@pytest.mark.slow
@pytest.mark.dev_tools
def test_the_tutorial_runs_as_a_notebook(here):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=here, timeout=300)
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    (figure,) = [each.data for each in outputs if "image/png" in each.get("data", ())]
    assert set(figure) == {"image/png", "text/plain"}
    for folder in ("tuning", "runs", "entries"):
        assert set(rdbench.load_results(folder).status) == {"ok"}
    assert "Ours" in (here / "difference.tex").read_text()


def test_the_notebook_follows_the_tutorial():
    tool = runpy.run_path(str(ROOT / "tools" / "write_notebook.py"))
    assert tool["NOTEBOOK"].read_text() == tool["notebook"](), "run `make tables`"


def run_line(line, cli):
    """Run one line of a shell's block, and check what it must have made. Gives its output."""
    program, *words = shlex.split(line, comments=True)
    if program == "python":
        subprocess.run([sys.executable, *words], check=True)
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program.endswith("rdbench"):
        words = brief(words)
        result = cli("", *words)
        assert result.status == 0, result
        assert re.search(SIGN_OF_SUCCESS[words[0]], result.out), result
        if "--out" in words and "--dry-run" not in words:
            made = Path(words[words.index("--out") + 1])
            assert any(made.iterdir()) if made.is_dir() else made.stat().st_size
        return result.out
    return ""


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
