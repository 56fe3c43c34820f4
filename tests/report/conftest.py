"""A browser, and a site of the published records with a few outsiders' beside them."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, fitted

import rdbench
from rdbench.cli import invoke


@pytest.fixture
def page(here):
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        # No name resolves, so not even the browser's own services can leave the machine.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=program, args=arguments)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        for event in ("pageerror", "requestfailed", "dialog"):
            page.on(event, faults.append)
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "data:", "blob:")) or faults.append(r.url),
        )
        yield page
        browser.close()
    assert not faults


@pytest.fixture(scope="session")
def published_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    train = rdbench.load_source("digits").sample()
    credit = {"name": "ours", "by": "李雷 & Zoë", "link": "https://example.org/ours"}
    for lam in (1, 2):
        atoms = rdbench.Atoms(fitted(train, 40, lam))
        rdbench.score("digits", atoms, lam, out=folder / "entries", **credit)
    manual = [sys.executable, "-m", "mkdocs", "build", "-qd", folder / "site" / "manual"]
    subprocess.run(manual, cwd=ROOT, check=True)
    words = ["report", ROOT / "results", folder / "entries", "--out", folder / "site"]
    assert invoke([*map(str, words), "--repository", "https://example.org/board"]) == 0
    return folder / "site"
