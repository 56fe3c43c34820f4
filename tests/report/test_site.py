"""The site in a real browser."""

import math
import shutil

import pytest
from helpers import ROOT, record

from rdbench.report import site

pytestmark = pytest.mark.dev_tools

ATTACK = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def page(here):
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        # No name resolves, so not even the browser's own services can leave the machine.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=program, args=arguments)
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        for event in ("pageerror", "requestfailed", "dialog"):
            page.on(event, faults.append)
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        yield page
        browser.close()
    assert not faults


@pytest.fixture
def pages(request, here, cli, stored, monkeypatch):
    """Of made-up records, and if the test asks for it of the published ones too."""
    monkeypatch.setattr(site, "MAX_DRAWN", 0)
    records = [
        record(solver, score, *task, flags=["self-reported"] * (solver == "vae"))
        for solver, score in {"vae": 1, "b": 2, ATTACK: 10}.items()
        for task in (("circle", 11), ("digits", 1), (ATTACK, 1))
    ]
    assert cli("report", stored("runs", *records), *getattr(request, "param", ())).status == 0
    return sorted((here / "site").glob("*.html"))


@pytest.mark.parametrize("pages", [[ROOT / "results"]], indirect=True)
def test_every_page_draws_offline_and_fits_a_phone(page, pages):
    for path in pages:
        page.goto(path.as_uri())
        page.wait_for_function("!document.querySelector('.chart:not(:has(.role-mark path))')")
        assert page.locator(".chart").count() or page.locator("table").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path.name
        assert not page.locator("img[src=x]").count()
        for link in page.locator("a").evaluate_all("all => all.map(a => a.pathname)"):
            assert (path.parent / link).is_file()


def test_sorting_units_and_hiding(page, pages):
    def column(index):
        cells = page.locator("table").first.locator(f"td:nth-child({index})")
        return [text.strip() for text in cells.all_inner_texts()]

    page.goto(next(path for path in pages if "task-circle-11" in path.name).as_uri())
    assert column(2) == ["vae", "b", ATTACK]
    for order in (["1", "2", "10"], ["10", "2", "1"]):
        page.get_by_role("button", name="gap (nats)").click()
        assert column(3) == order
    page.select_option("#unit", "bits")
    assert column(3)[0] == f"{1 / math.log(2):.3g}"
    page.locator(".chart text", has_text="gap (bits)").wait_for()
    page.check("#judged")
    assert (column(1), column(2)) == (["1", "2"], ["b", ATTACK])
    page.get_by_text("About circle").click()
    page.locator(".chart text", has_text="mean squared error").wait_for()
    assert not page.locator(".chart text", has_text="vae").count()
