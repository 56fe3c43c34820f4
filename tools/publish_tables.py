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
    board = next(board for board in results.boards if board.name == SUITE)
    ranking = overview.ranking(results, board)
    brief = replace(ranking, header=ranking.header[:-1], rows=[row[:-1] for row in ranking.rows])
    head = markdown(f"Suite {overview.title(board)}. {overview.conditions(board)}")
    sections = [
        f"### {markdown(str(task))}\n\n{text(tasks.ranking(task, results.contests[task], 'nats'))}"
        for task in board.tasks
    ]
    tables = {
        ROOT / "README.md": f"{head}\n\n{text(brief)}",
        ROOT / "results" / "README.md": "\n".join([f"{head}\n", text(ranking), *sections]),
    }
    return {
        path: GENERATED.sub(table.replace("\\", r"\\"), path.read_text())
        for path, table in tables.items()
    }


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content)
