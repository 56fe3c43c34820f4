"""A site's tables and figures as files for papers, in each view that a visitor can choose."""

import json
import logging
from collections.abc import Iterable

from ..base import escaping, machine
from . import charts, drawing, latex
from .blocks import Figure, Files, Link, Page, Picture, Table

log = logging.getLogger("rdbench")

PICTURE_ENDINGS = ("svg", "png", "pdf")


class Downloads:
    """The first view's files lie in tables/ and figures/. Another view shares those that are the
    same for it, and has the rest in subfolders with its name.
    """

    def __init__(self, most_drawn: int) -> None:
        self.most_drawn = most_drawn
        """Figures of each view, as SVG, PNG and PDF."""
        self.files: Files = {}
        self._jobs = {"assets/vega": drawing.SCRIPT}
        self._stems: dict[tuple[str, str], str] = {}
        """By a block's name and content."""
        self._offered: dict[tuple[str, str], list[str]] = {}
        """Addresses, by the view and the block's name."""

    def add(self, view: str, pages: Iterable[Page], *, is_first: bool) -> None:
        folder = "" if is_first else f"{view}/"
        figures = []
        for page in pages:
            self.files |= page.files
            for block in page.blocks:
                if isinstance(block, Picture) and f"figures/{block.name}.png" not in self.files:
                    self.files[f"figures/{block.name}.png"] = block.png()
                elif isinstance(block, Table):
                    self._add_texts(view, f"tables/{folder}", block.name, _table_texts(block))
                    if block.chart:
                        figures.append((block.name, block.chart))
                elif isinstance(block, Figure):
                    texts = {"csv": charts.numbers(block.chart.rows)}
                    self._add_texts(view, f"figures/{folder}", block.name, texts)
                    title = {"title": escaping.printable(page.title)}
                    figures.append((block.name, charts.PAPER | block.chart.for_paper() | title))
        if is_first and len(figures) > self.most_drawn:
            log.warning(
                "only %d of %d figures are saved as files; report fewer records for the others",
                self.most_drawn,
                len(figures),
            )
        for name, spec in figures[: self.most_drawn]:
            stem = self._offer(view, f"figures/{folder}", name, json.dumps(spec), PICTURE_ENDINGS)
            self._jobs[stem] = charts.job(spec, *PICTURE_ENDINGS)

    def draw(self) -> None:
        drawn = drawing.draw(list(self._jobs.values()), len(machine.cores()))
        for stem, files in zip(self._jobs, drawn, strict=True):
            self.files |= {f"{stem}.{ending}": content for ending, content in files.items()}

    def links(self, view: str, name: str) -> list[Link]:
        """To the files of one table or figure. One that could not be drawn has only its numbers."""
        offered = self._offered.get((view, name), [])
        return [Link(each.rpartition(".")[2], each) for each in offered if each in self.files]

    def _add_texts(self, view: str, folder: str, name: str, texts: dict[str, str]) -> None:
        stem = self._offer(view, folder, name, json.dumps(texts), texts)
        self.files |= {f"{stem}.{ending}": text.encode() for ending, text in texts.items()}

    def _offer(
        self, view: str, folder: str, name: str, content: str, endings: Iterable[str]
    ) -> str:
        """Gives the address of its files, without their endings."""
        stem = self._stems.setdefault((name, content), folder + name)
        self._offered.setdefault((view, name), []).extend(f"{stem}.{each}" for each in endings)
        return stem


def _table_texts(whole: Table) -> dict[str, str]:
    table = whole.without(*whole.only_links)
    values = [[c.text if c.value is None else c.value for c in row] for row in table.rows]
    bare = table.without("notes", "verifiable")  # a paper has its author's own notes
    return {
        "csv": escaping.csv_table(table.header, values),
        "md": escaping.markdown_table(table.header, table.texts, table.text_columns),
        "tex": latex.table(bare.header, bare.texts, bare.text_columns),
    }
