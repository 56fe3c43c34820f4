"""What the prior is trained on: random crops, with the draws that the channel itself has made."""

import math

import numpy as np
import torch
from torch import Tensor

from rdbench.interface import Array

from . import tuning
from .channel import Channel, log_terms
from .codecs import Transform, WaveletCodec
from .grid import windows
from .prior import LEVEL_MARKS, MARKS


class Crops:
    """Each is at a random slope, and mirrored at random. Its marks tell the prior how."""

    def __init__(
        self, codec: WaveletCodec, rows: Array, fitting: Array, span: float, seed: int
    ) -> None:
        """`rows` are in their own shape, and only those that are `fitting` are used."""
        self.codec = codec
        self.rows = rows
        self.fitting = fitting
        self.span = span
        self.rng = np.random.default_rng([seed, 5])
        sides = codec.frame.sides
        longest = round(tuning.CROP_PLACES ** (1 / len(sides)) / 8) * 8
        # A crop is shorter than a row, so that the wavelets fall on it in many ways.
        self.sides = [min(longest, n if n < 16 else (n - n // 8) // 8 * 8) for n in sides]
        frame = codec.transform.cosines.size if codec.transform.cosines else None
        if frame:
            self.sides = [(sides[0] // frame - 1) * frame]
        self.transform = Transform(self.sides, frame)
        self.transform.to(codec.frame.centre.device)

    def take(self, count: int) -> tuple[Tensor, Tensor]:
        crops, marks = zip(*(self._one() for _ in range(count)), strict=True)
        return self.transform(torch.stack(crops)), crops[0].new_tensor(np.array(marks))

    def _one(self) -> tuple[Tensor, Array]:
        rng = self.rng
        frame = self.codec.frame
        row = torch.tensor(self.rows[rng.choice(self.fitting)][None], device=frame.centre.device)
        signals = frame.inward(row, self.codec.lam * self.span ** rng.uniform(-1, 1))
        x = signals[rng.integers(len(signals))]
        for axis, side in enumerate(self.sides):
            x = x.narrow(axis, int(rng.integers(x.shape[axis] - side + 1)), side)
        marks = np.zeros(MARKS)
        *flips, is_negated, is_turned = marks[LEVEL_MARKS + 1 :] = rng.random(5) < 0.5
        x = x.flip([axis for axis in range(len(self.sides)) if flips[axis]])
        if is_turned and len(self.sides) > 1 and self.sides[-1] == self.sides[-2]:
            x = x.transpose(-2, -3)
        return -x if is_negated else x, marks


class Pool:
    """The planes of the latest crops. All levels of a crop lie in one stretch of rows."""

    def __init__(self, codec: WaveletCodec, crops: Crops, values: int) -> None:
        """It holds about so many `values`."""
        self.crops = crops
        self.prior = codec.pyramid.prior
        pattern = codec.pyramid.pattern
        device = codec.frame.centre.device
        self.pyramid = crops.transform.pyramid(self.prior, pattern, len(codec.pyramid.grids)).to(
            device
        )
        grids = self.pyramid.grids
        self.starts = np.cumsum([0, *(grid.size for grid in grids)])
        places = np.concatenate([grid.places for grid in grids])
        stages = pattern.stage(places)
        is_earlier = pattern.stage(places[:, None] + pattern.window) < stages[:, None]
        no_marks = torch.zeros(1, MARKS, device=device)

        def tensor(parts: list[Array]) -> Tensor:
            return torch.tensor(np.concatenate(parts), device=device)

        # For each place of a crop:
        self.rows = tensor(
            [grid.rows + start for grid, start in zip(grids, self.starts, strict=False)]
        )
        self.levels = tensor([np.full(len(grid.rows), i) for i, grid in enumerate(grids)])
        self.is_earlier = tensor([is_earlier]).float()
        self.place_marks = torch.cat(
            [
                self.pyramid.marks_at(i, tensor([grid.rows]), no_marks)
                for i, grid in enumerate(grids)
            ]
        )
        self.offsets = torch.stack([grid.offsets for grid in grids])
        self.fresh = math.ceil(tuning.FRESH_PLACES / len(places))
        widths = (
            pattern.channels,
            pattern.bands + 1,
            pattern.channels + pattern.bands,
            pattern.bands,
        )
        slots = max(values // (sum(widths) * self.starts[-1] * self.fresh), 2) * self.fresh
        self.planes = [
            torch.empty(slots, self.starts[-1], width, device=device) for width in widths
        ]
        self.marks = torch.zeros(slots, MARKS, device=device)
        self.filled = 0
        self.credit = 0

    def loss(self, batch: int) -> Tensor:
        """φ at random places, and the filter's error at a few others."""
        while self.credit < batch:
            self._refresh()
        self.credit -= batch
        device = self.rows.device
        slots = torch.randint(min(self.filled, len(self.marks)), (batch,), device=device)
        places = torch.randint(len(self.rows), (batch,), device=device)
        rows = slots * self.starts[-1] + self.rows[places]
        planes = [plane.flatten(0, 1) for plane in self.planes]
        low, known = (
            windows(plane, rows, self.offsets[self.levels[places]]) for plane in planes[:2]
        )
        target, presence = (plane[rows] for plane in planes[2:])
        y = torch.cat([low[:, 0], known[:, 0, :-1]], 1)
        count = batch - int(tuning.FILTERED * batch)
        known[:count] *= self.is_earlier[places[:count], :, None]
        hidden, size = self.prior.trunk(low, known, self.marks[slots] + self.place_marks[places])
        details = slice(0, count), slice(self.prior.channels, None)
        mixtures = self.prior.mixtures(
            self.prior.features(hidden[:count]), size[:count], y[details]
        )
        phi = -log_terms(target[details].T, *mixtures).logsumexp(0)
        errors = (target - y)[count:] - self.prior.correction(hidden[count:])
        return (
            (phi * presence[:count].T).sum() + tuning.FILTER_WEIGHT * errors.square().sum() / 2
        ) / batch

    @torch.no_grad()
    def _refresh(self) -> None:
        x, marks = self.crops.take(self.fresh)
        levels, low = self.pyramid.analysed(x)
        start = self.filled % len(self.marks)
        slots = slice(start, start + self.fresh)
        self.marks[slots] = marks
        for number, level in self.pyramid.drawn(
            levels, low + torch.randn_like(low), marks, Channel()
        ):
            rows = slice(self.starts[number], self.starts[number + 1])
            for plane, part in zip(self.planes, level, strict=True):
                plane[slots, rows] = 1 if part is None else part.unflatten(0, (self.fresh, -1))
        self.filled += self.fresh
        self.credit += tuning.REUSE * self.fresh * len(self.rows)
