"""Write the tables of README.md and results/README.md from the records under results/."""

import re
from dataclasses import replace
from pathlib import Path

from rdbench.collection import gather
from rdbench.markup import markdown, markdown_table
from rdbench.registry import Registry
from rdbench.report import overview, tasks
from rdbench.report.blocks import Table
from rdbench.report.boards import Results

ROOT = Path(__file__).resolve().parents[1]
SUITE = "standard"
GENERATED = re.compile(r"(?<=<!-- make tables -->\n).*(?=<!-- end -->)", re.S)


def text(table: Table) -> str:
    return markdown_table(table.header, table.texts, table.text_columns)


def pages() -> dict[Path, str]:
    found = gather([ROOT / "results" / SUITE])
    results = Results(found, found.records, Registry())
    sections = [
        f"### {markdown(str(task))}\n\n{text(tasks.ranking(task, entries, 'nats'))}"
        for task, entries in results.contests.items()
    ]
    head = brief = f"The `{SUITE}` suite has too few published runs for an overall ranking.\n"
    if board := next((each for each in results.boards if each.name == SUITE), None):
        ranking = overview.ranking(results, board)
        words = markdown(f"Suite {overview.title(board)}. {overview.conditions(board)}")
        short = replace(ranking, header=ranking.header[:-1], rows=[r[:-1] for r in ranking.rows])
        head, brief = (f"{words}\n\n{text(table)}" for table in (ranking, short))
    tables = {
        ROOT / "README.md": brief,
        ROOT / "results" / "README.md": "\n".join([head, *sections]),
    }
    return {
        path: GENERATED.sub(table.replace("\\", r"\\"), path.read_text())
        for path, table in tables.items()
    }


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content)
