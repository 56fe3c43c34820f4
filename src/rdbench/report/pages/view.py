"""What every page is written from."""

import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...analysis.leaderboard import Board, Results
from ...base.units import Unit
from ...records.schema import Record
from ..charts import Colours
from ..options import SiteOptions

MAX_BOARDS = 12


@dataclass(frozen=True)
class View:
    """The results as a visitor may choose to see them: in one unit, and all or the checked ones."""

    results: Results
    unit: Unit
    colours: Colours
    options: SiteOptions
    sources: list[tuple[str, str]]
    """The name and the key of each one that has a page."""
    has_manual: bool

    @property
    def boards(self) -> list[Board]:
        return self.results.boards[:MAX_BOARDS]

    @cached_property
    def holders(self) -> list[Record]:
        """The holders of all the best known curves."""
        curves = [self.results.curve(*source) for source in self.results.sources]
        return [holder for curve in curves for holder in curve.holders]

    def may_copy(self, name: str, key: str) -> bool:
        """Whether the site may hold solutions of this source."""
        return self._copied.get((name, key), False)

    @cached_property
    def _copied(self) -> dict[tuple[str, str], bool]:
        found = {each: self.results.recorded_source(*each) for each in self.sources}
        return {each: self.options.may_picture(source) for each, source in found.items()}

    def command(self, name: str, *words: str) -> str:
        """With the site's registry. A site should not tell where its owner keeps things."""
        if self.options.registry:
            whole = self.options.registry.expanduser().resolve()
            here = Path.cwd().resolve()
            path = whole.relative_to(here) if whole.is_relative_to(here) else whole.name
            words = (f"--registry={path}", *words)
        return shlex.join(["rdbench", name, *words])
