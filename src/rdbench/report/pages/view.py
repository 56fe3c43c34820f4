"""What every page is written from."""

from dataclasses import dataclass
from functools import cached_property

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

    @property
    def boards(self) -> list[Board]:
        return self.results.boards[:MAX_BOARDS]

    @cached_property
    def holders(self) -> list[Record]:
        """The holders of all the best known curves."""
        curves = [self.results.curve(*source) for source in self.results.sources]
        return [holder for curve in curves for holder in curve.holders]
