"""A figure that appears on two pages, or in the README, is the same there."""

import json
import re
from collections import Counter

import pytest
from helpers import ROOT, latex_widths, record

pytestmark = [pytest.mark.dev_tools, pytest.mark.slow]

NOT_CHECKED = re.compile("self-reported|leak|not ranked|failed")
# Each table, with the heading and the sentences of its section. A row maps headings to cells.
READ_TABLES = """([html, view]) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const content = page.getElementById(view)?.content ?? page.querySelector(`[data-view=${view}]`);
    const text = (element) => element.textContent.replace(/\\s+/g, " ").trim();
    const tables = [];
    let section = {id: "", words: []};
    for (const block of content.children) {
        if (block.matches("h2")) section = {id: block.id, words: []};
        if (block.matches("p")) section.words.push(text(block));
        const table = block.querySelector("table");
        if (!table) continue;
        const header = [...table.tHead.rows[0].cells].map(text);
        const rows = [...table.tBodies[0].rows].map((row) =>
            Object.fromEntries([...row.cells].map((cell, i) => [header[i], {
                text: text(cell),
                value: cell.dataset.value ? Number(cell.dataset.value) : null,
                link: cell.querySelector("a")?.getAttribute("href"),
            }])));
        tables.push({name: block.dataset.name, section, rows});
    }
    return JSON.stringify(tables);
}"""


class Site:
    def __init__(self, page, folder, view):
        self.unit = view.removesuffix("-checked")
        self.pages = {}
        for path in folder.glob("*.html"):
            self.pages[path.name] = json.loads(page.evaluate(READ_TABLES, [path.read_text(), view]))

    def tables(self, pattern):
        every = [table for tables in self.pages.values() for table in tables]
        return [table for table in every if re.fullmatch(pattern, table["name"])]

    def ranking(self, link):
        """The table that a link leads to."""
        address, anchor = link.split("#")
        return next(table for table in self.pages[address] if table["section"]["id"] == anchor)

    def row_of(self, solver, link):
        label = re.sub(r"\*| \((not ranked|self-reported)\)", "", solver["text"])
        return [row for row in self.ranking(link)["rows"] if row["solver"]["text"] == label]

    def excess(self, row):
        return max(row.get(f"gap ({self.unit})", row.get(f"excess ({self.unit})"))["value"], 0)


def claim_of(row, unit):
    """What the task's page must say of this row's gain."""
    if row.get("closed", {}).get("value"):
        return f"closes {row['closed']['text']}"
    gain = row.get(f"gain ({unit})", {})
    return gain.get("value") and f"is {gain['text']} {unit} ahead"


def compared_figures(found):
    """Fails if two differ. Otherwise, says how many of each kind there were."""
    count = Counter()
    unit = found.unit
    for heat in found.tables("excess-.*"):
        name = heat["name"].split("-")[1]
        (overall,) = found.tables(f"ranking-{name}-.*")
        for shaded, row in zip(heat["rows"], overall["rows"], strict=True):
            assert shaded["solver"]["text"].startswith(row["solver"]["text"])
            for column in ("score", "worst"):
                assert shaded[column]["value"] == row[f"{column} ({unit})"]["value"]
            for cell in list(shaded.values())[3:]:
                if cell["value"] is not None:
                    rows = found.row_of(shaded["solver"], cell["link"])
                    assert pytest.approx(cell["value"], abs=1e-12) in map(found.excess, rows)
                    count["excesses"] += 1
    for row in (row for table in found.tables("places-.*") for row in table["rows"]):
        for cell in list(row.values())[1:]:
            if cell["value"] is not None:
                ranks = [each["#"]["text"] for each in found.row_of(row["solver"], cell["link"])]
                assert cell["text"] in ranks
                count["ranks"] += 1
    for row in (row for t in found.tables("(.*-)?tasks|open-problems") for row in t["rows"]):
        if row["best checked"]["text"] == "–":
            continue
        ranking = found.ranking(row["task"]["link"])
        checked = [r for r in ranking["rows"] if not NOT_CHECKED.search(r["notes"]["text"])]
        assert row["best checked"]["text"] == checked[0]["solver"]["text"]
        for column in row.keys() & checked[0].keys():
            assert row[column]["text"] == checked[0][column]["text"]
        claim = claim_of(row, unit)
        if claim:
            sentence = f"{row['best checked']['text']}, the best checked solver, {claim}"
            words = " ".join(ranking["section"]["words"])
            assert sentence in words or "No checked solver is surely ahead" in words
            count["gains"] += sentence in words
        count["best checked"] += 1
    return count


@pytest.mark.parametrize("view", ["nats", "bits"])
def test_the_published_pages_agree(page, published_site, view):
    count = compared_figures(Site(page, published_site, view))
    assert len(count) == 4
    assert min(count.values()) > 50


@pytest.mark.parametrize("view", ["nats", "bits-checked"])
def test_they_agree_with_other_budgets_parameters_and_claims(page, here, cli, stored, view):
    records = []
    for task in [("circle", 11), ("digits", 1), ("digits", 2)]:
        records += [
            record("gaussian", 9, *task),
            record("a", 3, *task, noise=(0, 0.1)),
            record("tied", 3.01, *task, noise=(0.1, 0)),
            record("a", 2, *task, params={"n": 5}),
            record("claim", 0.5, *task, flags=["self-reported"]),
            record("patient", 1, *task, budget={"seconds": 600}),
            record("by-steps", 0.9, *task, budget={"steps": 5}),
        ]
    records += [record("once", 2.5, "digits", 1), record("broken", 1, status="failed", reason="!")]
    assert cli("report", stored("runs", *records)).status == 0
    count = compared_figures(Site(page, here / "site", view))
    assert len(count) == 4


def readme_table(name):
    readme = (ROOT / "README.md").read_text()
    text = re.search(f"make tables: {name} -->(.*?)<!--", readme, re.S)[1]
    lines = [line.split("|")[1:-1] for line in text.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_readme_has_the_site_s_figures(page, published_site):
    found = Site(page, published_site, "nats")
    (board,) = found.tables("ranking-standard-.*")
    ranking = readme_table("standard")
    for ours, theirs in zip(ranking, board["rows"], strict=True):
        assert ours == {column: theirs[column]["text"] for column in ours}
    front = (published_site / "index.html").read_text()
    card = front[front.index("standard, version") :]
    assert re.search(f"{ranking[0]['solver']} .* of {ranking[0]['score (nats)']} ", card)
    for point in readme_table("best"):
        (table,) = found.tables(f"source-{point['dataset']}-[0-9a-f]+-best")
        last = table["rows"][-1]
        assert (last["λ"]["text"], last["solver"]["text"]) == (point["λ"], point["solver"])
        assert f"{last['objective (nats)']['value']:,.2f}" == point["objective (nats)"]


def test_no_table_and_figure_share_a_name_and_a_tied_rank_is_its_first_place(published_site):
    names = Counter(path.name for path in published_site.glob("*/*.csv"))
    assert max(names.values()) == 1
    places = next(published_site.glob("tables/places-standard-*-nats.csv")).read_text()
    assert not re.search(r"\d\.[05]\b", places.partition("\n")[2])


def test_every_latex_table_compiles_and_fits(published_site, tmp_path):
    tables = [path.read_text() for path in published_site.glob("tables/**/*.tex")]
    widths = latex_widths(tmp_path, tables)
    assert len(widths) >= len(tables) > 100
    assert max(widths) <= 6.501
