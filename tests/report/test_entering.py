"""The page on entering, followed to the letter."""

import html
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import rdbench

REPOSITORY = "https://example.org/board"
SUITE = "suites: {ours: {seconds: 1, solvers: [gaussian], tasks: [{source: circle, lam: 10}]}}"


@pytest.mark.slow
def test_its_commands_make_a_branch_that_passes_the_check(here, cli, write):
    """The repository is a local one, whose `make install` only points to this environment."""
    write("ours.yaml", SUITE)
    write("Makefile", "install:\n\tmkdir -p .venv/bin && touch .venv/bin/activate\n")
    write("tools/check_submission.py", (ROOT / "tools" / "check_submission.py").read_text())
    assert cli("run ours --registry ours.yaml --out results/ours").status == 0
    points = rdbench.Atoms(rdbench.load_source("digits").sample()[:20])
    rdbench.score("digits", points, 2, name="earlier", out="results/earlier")
    assert cli("report results --registry ours.yaml --repository", REPOSITORY).status == 0
    blocks = re.findall("<pre>(.*?)</pre>", (here / "site" / "enter.html").read_text(), re.S)
    settings = f'[user]\nname=T\nemail=t@example.org\n[url "{here}"]\ninsteadOf={REPOSITORY}\n'
    environment = os.environ | {"GIT_CONFIG_GLOBAL": str(write("settings", settings))}
    environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    script = (
        "git init -qb main && git add Makefile ours.yaml tools results && git commit -qm First\n"
    )
    script += "".join(map(html.unescape, blocks))
    ended = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert "3 scored again and agree; 0 disagree" in ended.stdout
    assert (here / "board/results/my-name/gap-against-time.png").is_file()
