"""The site in a real browser, from file://."""

import csv
import hashlib
import http.server
import json
import math
import re
import shutil
import threading
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from helpers import record, rows_of

import rdbench

pytestmark = [pytest.mark.dev_tools, pytest.mark.slow]

ATTACK = "</script><img src=x onerror=alert(1)>"
PHONE = {"width": 375, "height": 700}
ALL_DRAWN = "!document.querySelector('.chart:not(:has(.role-mark path))')"
WIDEST_PAGES = ["index", "tasks", "board-frontier", "source-digits", "task-circle-50"]
CUT = "all => all.filter(each => each.scrollWidth > each.clientWidth + 1).length"
# Points on the screen along each line of a chart.
ALONG_LINES = """chart => [...chart.querySelectorAll('.mark-line path')].flatMap(path =>
    [0.05, 0.25, 0.45, 0.65, 0.85].map(share => {
        const point = path.getPointAtLength(share * path.getTotalLength());
        const {x, y} = point.matrixTransform(path.getScreenCTM());
        return [x, y];
    }))"""


@pytest.fixture
def made_up_site(here, cli, stored):
    records = [
        record(solver, score, *task, flags=["self-reported"] * (solver == "vae"))
        for solver, score in {"vae": 1, "b": 2, ATTACK: 10}.items()
        for task in (("circle", 11), ("digits", 1), (ATTACK, 1))
    ]
    assert cli("report --title", ATTACK, stored("runs", *records)).status == 0
    return here / "site"


def visit(page, folder, pattern="index"):
    page.goto(next(folder.glob(f"{pattern}*.html")).as_uri())
    page.wait_for_function(ALL_DRAWN)


def follow(page, text, within=None):
    (within or page).get_by_role("link", name=text, exact=True).first.click()
    page.wait_for_load_state()
    page.wait_for_function(ALL_DRAWN)


def linked_file(link):
    """A browser would save it, or show it."""
    return Path(urlsplit(link.evaluate("link => link.href")).path)


@pytest.mark.parametrize("name", ["published_site", "made_up_site"])
def test_every_page_can_be_reached_and_every_link_leads_somewhere(request, name):
    folder = request.getfixturevalue(name)
    pages = {path.name: path.read_text() for path in folder.glob("*.html")}
    waiting = {"index.html"}
    seen = set()
    while waiting:
        seen.add(address := waiting.pop())
        for link in map(urlsplit, set(re.findall('<a [^>]*href="(.*?)"', pages[address]))):
            assert link.scheme == "https" or (folder / (link.path or address)).is_file(), (
                address,
                link,
            )
            assert (
                not link.fragment
                or f'id="{link.fragment}"' in (folder / (link.path or address)).read_text()
            )
            waiting |= ({link.path} & pages.keys()) - seen
    assert seen == pages.keys()


@pytest.mark.parametrize("pattern", WIDEST_PAGES)
def test_a_page_is_whole_on_a_desktop_and_fits_a_phone(page, published_site, pattern):
    visit(page, published_site, pattern)
    assert not page.locator(".scroll, .legend, .legend button").evaluate_all(CUT)
    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= 375")
    assert not page.locator(".legend, .legend button").evaluate_all(CUT)


def test_names_stay_text_on_every_page(page, made_up_site):
    for path in made_up_site.glob("*.html"):
        visit(page, made_up_site, path.stem)
        assert page.inner_text(".home") == ATTACK
        assert not page.locator("img[src=x]").count()


def test_from_the_front_page_to_a_point_s_evidence_and_citation(page, published_site):
    visit(page, published_site)
    assert page.evaluate("document.documentElement.scrollHeight") < 3100  # with three leaderboards
    low, high, signals = page.locator(".cards").first.locator("section").all_inner_texts()
    assert ("low rates" in low, "high rates" in high, "whole images" in signals) == (True,) * 3
    follow(page, "speech")
    best = rdbench.best("speech").iloc[-1]
    row = page.locator("figure[data-name$=-best] tbody tr").last
    stored = json.loads(linked_file(row.get_by_role("link", name="JSON")).read_bytes())
    solution = linked_file(row.get_by_role("link", name="NPZ")).read_bytes()
    assert stored["objective"] == best.objective
    assert hashlib.sha256(solution).hexdigest() == stored["solution"]["sha256"]
    entry = linked_file(page.get_by_role("link", name="BibTeX file")).read_text()
    assert page.locator("pre").inner_text().split() == entry.split()
    assert f"rdbench {rdbench.__version__}" in entry
    assert max(rdbench.best("speech").date) in entry
    assert "Natural logarithms" in page.inner_text("main")
    follow(page, "speech, λ = 0.6")
    follow(page, "wgd")
    assert "Yang, Eckstein, Nutz and Mandt" in page.locator(":target + p").inner_text()
    code = linked_file(page.locator(":target + p").get_by_role("link", name="Our code"))
    assert "def solve(" in code.read_text()


def test_from_the_front_page_to_the_winner_s_evidence_which_verifies(
    page, published_site, cli, here
):
    visit(page, published_site)
    follow(page, "standard, version 2")
    winner = page.locator("tbody tr").first
    name = winner.locator("td").nth(1).inner_text().strip()
    follow(page, "runs", within=winner)
    assert page.inner_text("h1") == f"The runs of {name}"
    solution = linked_file(page.get_by_role("link", name="its solution").first)
    stored = json.loads(solution.with_suffix(".json").read_bytes())
    assert stored["solver"] == name
    for ending in (".json", ".npz"):
        shutil.copy(solution.with_suffix(ending), here)
    assert "1 scored again and agree" in cli("verify .").out
    assert f"--solver={name}" in page.locator(":target ~ pre").first.inner_text()
    assert "Parameters: " in page.locator(":target ~ p").nth(1).inner_text()


def test_a_chart_is_saved_with_the_chosen_solvers_and_units(page, published_site):
    visit(page, published_site, "task-circle-10")
    figure = page.locator("figure:has(.chart)").first
    ticks = figure.locator(".role-axis-label").last.all_text_contents()
    for name in ("wgd", "em"):
        figure.get_by_role("button", name=name, exact=True).click()
    page.select_option("#unit", "bits")
    figure.locator(".chart text", has_text="gap (bits)").wait_for()
    assert figure.locator(".role-axis-label").last.all_text_contents() != ticks
    saved = {}
    for ending in ("svg", "png"):
        with page.expect_download() as download:
            figure.get_by_role("button", name=ending).click()
        assert download.value.suggested_filename.endswith(f"-bits.{ending}")
        saved[ending] = download.value.path().read_bytes()
    texts = set(re.findall(r">([^<]+)</text>", saved["svg"].decode()))
    assert {"wgd", "em", "gap (bits)"} <= texts
    assert not texts & {"ba", "tree", "nerd"}
    assert saved["png"].startswith(b"\x89PNG")


def test_no_published_chart_is_empty(published_site):
    """Each line has a point within the axis, and a line without dots has two different ones."""
    specs = 0
    for path in published_site.glob("*.html"):
        for text in re.findall('<script type="application/json">(.*?)</script>', path.read_text()):
            chart = json.loads(text)
            if "hover" in chart:
                x, y = chart["hover"]["x"], chart["hover"]["y"]
                scale = chart["spec"]["layer"][-1]["encoding"]["y"].get("scale", {})
                low, high = scale.get("domain", (-math.inf, math.inf))
                rows = [row for row in chart["spec"]["data"]["values"] if low <= row[y] <= high]
                for line in {row["line"] for row in chart["spec"]["data"]["values"]}:
                    own = [row for row in rows if row["line"] == line]
                    places = {row[x] for row in own}
                    assert len(places) > 1 or any(row.get("is_dot") for row in own), (path, line)
                specs += 1
    assert specs > 200


@pytest.mark.parametrize("query", ["--against", "rdbench.curve"])
def test_the_manual_can_be_searched_and_leads_back(page, published_site, query):
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=published_site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        own = page.context.browser.new_page()
        own.goto(f"http://127.0.0.1:{server.server_port}/manual/index.html")
        own.get_by_placeholder("Search").press_sequentially(query)
        own.locator(
            ".md-search-result__item", has_text=query.strip("-").split(".")[-1]
        ).first.wait_for()
        own.keyboard.press("Escape")
        own.get_by_role("link", name="The leaderboards").click()
        assert "Leaderboards" in own.inner_text("main")
        server.shutdown()


def test_kodak_has_its_published_codecs_and_their_bd_rates(page, published_site):
    visit(page, published_site, "source-kodak-rgb")
    assert "VTM (reported)" in page.locator(".legend button").all_inner_texts()
    rows = {row["curve"]: row for row in rows_of(published_site, "source-kodak-rgb-*-bd-rates")}
    assert rows["ResNet-VAE bound (reported)"]["VTM (%)"] == pytest.approx(-19, abs=1)


@pytest.mark.parametrize("pattern", ["task-kodak-1000", "source-mnist", "board-standard"])
def test_a_line_has_a_tooltip_all_along_it(page, published_site, pattern):
    visit(page, published_site, pattern)
    figure = page.locator("figure:has(.chart)").first
    figure.evaluate("figure => figure.scrollIntoView()")
    page.wait_for_timeout(200)  # the scroll event hides the tooltip
    names = figure.locator(".legend button").all_inner_texts()
    places = figure.evaluate(ALONG_LINES)
    assert len(places) >= 10
    for x, y in places:
        page.mouse.move(x, y)
        assert page.is_visible("#tip")
        name, *facts = page.inner_text("#tip").splitlines()
        assert name in names
        assert len(facts) >= 2
        assert all(len(fact) < 40 and "_" not in fact for fact in facts)
    page.mouse.move(5, 5)
    assert not page.is_visible("#tip")


def test_a_click_on_the_legend_singles_out_solvers(page, published_site):
    def wait_for_lines(count):
        lines = "document.querySelector('.chart').querySelectorAll('.mark-line path')"
        page.wait_for_function(f"{lines}.length == {count}")

    visit(page, published_site, "task-kodak-1000")
    legend = page.locator(".legend").first
    everyone = legend.locator("button").count()
    for name, count in [("tree", 1), ("nerd", 2), ("tree", 1), ("nerd", everyone)]:
        legend.get_by_role("button", name=name).click()
        wait_for_lines(count)


def test_downloads_are_in_the_chosen_units_and_have_only_real_points(page, published_site):
    def downloaded(name):
        link = page.locator(f"figure[data-name$={name}]").get_by_role("link", name="csv")
        return list(csv.DictReader(linked_file(link).read_text().splitlines()))

    best = rdbench.best("mnist")
    visit(page, published_site)
    for unit, rates in {"bits": best.bits, "nats": best.rate}.items():
        page.select_option("#unit", unit)
        follow(page, "mnist")
        curve = [row for row in downloaded("-best-curve") if row["line"] == "best known"]
        assert [float(row[f"rate_{unit}"]) for row in curve] == pytest.approx(list(rates))
        table = downloaded("-best")
        assert [float(row[f"rate ({unit})"]) for row in table] == pytest.approx(list(rates))
        page.click(".home")
        page.wait_for_load_state()


def test_sorting_units_and_hiding(page, made_up_site):
    def column(index):
        cells = page.locator("table").first.locator(f"td:nth-child({index})")
        return [text.strip() for text in cells.all_inner_texts()]

    visit(page, made_up_site, "task-circle-11")
    assert column(2) == ["b", ATTACK, "vae"]
    for order in (["1", "2", "10"], ["10", "2", "1"]):
        page.get_by_role("button", name="gap (nats)").click()
        assert column(3) == order
    page.select_option("#unit", "bits")
    assert column(3)[0] == f"{2 / math.log(2):.3g}"
    page.locator(".chart text", has_text="gap (bits)").wait_for()
    page.check("#checked")
    assert (column(1), column(2)) == (["1", "2"], ["b", ATTACK])
    follow(page, "About circle")
    page.locator(".chart text", has_text="mean squared error").wait_for()
    assert "vae" not in page.inner_text("main")
