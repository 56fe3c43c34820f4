"""A signal's wavelet coefficients, reproduced in stages from coarse to fine."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor, nn

from . import tuning
from .banks import Bank
from .channel import Draw
from .frame import lengths
from .grid import Grid, Pattern, windows
from .prior import LEVEL_MARKS, MARKS, Prior, mixture


class Level(NamedTuple):
    """The planes of one level."""

    low: Tensor
    known: Tensor
    """The drawn details, and a column that is 1 except in the margin."""
    target: Tensor
    """The true low band and details."""
    presence: Tensor | None


def level_count(sides: list[int]) -> int:
    """At least one, and enough to make the shortest side coarse."""
    return max(1, ((min(sides) - 1) // tuning.COARSEST).bit_length())


class Pyramid(nn.Module):
    def __init__(
        self,
        bank: Bank,
        prior: Prior,
        pattern: Pattern,
        sides: list[int],
        levels: int,
        is_spectrum: bool,
    ) -> None:
        """If the signal `is_spectrum`, its last axis is a frequency, which the prior is told."""
        super().__init__()
        self.bank = bank
        self.prior = prior
        self.pattern = pattern
        self.is_spectrum = is_spectrum
        self.has_last_filter = True
        self.grids: list[Grid] = []
        for number in range(levels):
            self.grids.append(Grid(pattern, self.grids[-1].sides if self.grids else sides))
            self.add_module(f"grid_{number}", self.grids[-1])

    def analysed(self, x: Tensor) -> tuple[list[Tensor], Tensor]:
        """The bands of each level, from the finest; and the coarsest low band."""
        levels = []
        for _ in self.grids:
            levels.append(self.bank.split(x))
            x = levels[-1][..., : self.pattern.channels] * tuning.LEVEL_GAIN
        return levels, x

    def reproduced(self, levels: list[Tensor], low: Tensor, marks: Tensor, draw: Draw) -> Tensor:
        """From the true bands, the coarsest's reproduction, and each signal's marks."""
        for number, level in self.drawn(levels, low, marks, draw):
            last = number, level
        return self._joined(*last, marks, self.has_last_filter)

    def drawn(
        self, levels: list[Tensor], low: Tensor, marks: Tensor, draw: Draw
    ) -> Iterator[tuple[int, Level]]:
        heads = self.prior.heads()
        for number, grid in reversed(list(enumerate(self.grids))):
            count = lengths(low)[0]
            plane = grid.plane(low / tuning.LEVEL_GAIN)
            known = (0 * plane[:, :1]).repeat(1, self.pattern.bands + 1)
            level = Level(plane, known, grid.plane(levels[number]), grid.presence(count))
            for rows in grid.stages(count):
                drawn = self._stage(number, level, rows, marks, heads, draw)
                level = level._replace(known=level.known.index_put((rows.long(),), drawn))
            yield number, level
            if number:
                low = self._joined(number, level, marks, is_filtered=True)

    def marks_at(self, number: int, rows: Tensor, marks: Tensor) -> Tensor:
        """For places of this level, from those of their signals."""
        grid = self.grids[number]
        own = marks.new_tensor([float(i == min(number, LEVEL_MARKS - 1)) for i in range(MARKS)])
        found = (marks + own).index_select(0, rows.div(grid.size, rounding_mode="trunc"))
        if not self.is_spectrum:
            return found
        frequencies = (rows.float().fmod(grid.padded[-1]) - self.pattern.reach + 1) / grid.sides[-1]
        column = marks.new_tensor([float(i == LEVEL_MARKS) for i in range(MARKS)])
        return found + (frequencies.log()[:, None] + 1) * column

    def _trunk(
        self, number: int, level: Level, rows: Tensor, marks: Tensor
    ) -> tuple[Tensor, Tensor]:
        low, known = (windows(plane, rows, self.grids[number].offsets) for plane in level[:2])
        return self.prior.trunk(low, known, self.marks_at(number, rows, marks))

    def _stage(
        self,
        number: int,
        level: Level,
        rows: Tensor,
        marks: Tensor,
        heads: list[tuple[Tensor, Tensor, Tensor]],
        draw: Draw,
    ) -> Tensor:
        """The rows of `known` at these places."""
        hidden, sizes = self._trunk(number, level, rows, marks)
        features = self.prior.features(hidden).split(self.prior.head, 1)
        targets = level.target.index_select(0, rows).T.unbind()[self.pattern.channels :]
        # A detail that is not there gets a mixture of size 0, and so costs nothing.
        own = sizes if level.presence is None else sizes * level.presence.index_select(0, rows)
        zeros = 0 * sizes[:, :1]
        y = [zeros] * self.pattern.bands
        for band, size in enumerate(own.T.unbind()):
            found = mixture(heads[band], features[band], size, sizes, torch.cat(y, 1))
            y[band] = draw(targets[band], *found)[:, None]
        return torch.cat([*y, zeros + 1], 1)

    def _joined(self, number: int, level: Level, marks: Tensor, is_filtered: bool) -> Tensor:
        grid = self.grids[number]
        bands = torch.cat([level.low, level.known[:, :-1]], 1)
        if is_filtered:
            rows = torch.cat(grid.stages(lengths(bands)[0] // grid.size))
            correction = self.prior.correction(self._trunk(number, level, rows, marks)[0])
            bands = bands.index_put((rows.long(),), bands.index_select(0, rows) + correction)
        return self.bank.join(grid.signals(bands), grid.finer)
