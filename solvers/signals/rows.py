"""The training rows of a signal: most to fit, and a few whole ones to validate."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from rdbench.interface import Array, Problem

from . import tuning
from .channel import Channel
from .frame import Frame


class Rows:
    """`pilot` and `checked` are some fitted rows and the validation rows, as signals at λ."""

    def __init__(self, problem: Problem) -> None:
        count, dim = problem.train.shape
        self.every = problem.train.reshape(count, *problem.shape)
        self.lam = torch.tensor(problem.lam, dtype=torch.float64, device=problem.device)
        kept = max(1, min(count // 10, tuning.VALIDATION_VALUES // dim))
        validation = ((np.arange(kept) + 0.5) * count / kept).astype(int)
        self.fitting = np.setdiff1d(np.arange(count), validation) if count > 1 else validation
        some = self.fitting[:: math.ceil(len(self.fitting) / max(tuning.PILOT_VALUES // dim, 1))]
        self.frame = Frame(problem.train[some], problem.shape).to(problem.device)
        self.validation = self._tensor(validation)
        self.pilot = self.frame.inward(self._tensor(some), self.lam)
        self.checked = self.frame.inward(self.validation, self.lam)

    @torch.no_grad()
    def objective(self, codec: nn.Module) -> float:
        """On the validation rows, with the same noise each time."""
        channel = Channel(torch.Generator(self.lam.device).manual_seed(0))
        rows = self.validation
        error = 0.0
        for some in rows.split(max(tuning.CHECKED_VALUES // rows[0].numel(), 1)):
            error += float((codec(some, self.lam, channel) - some).square().sum())
        objective = (float(channel.rate) + float(self.lam) * error / 2) / len(rows)
        return objective if math.isfinite(objective) else math.inf

    def _tensor(self, places: Array) -> Tensor:
        return torch.tensor(self.every[places], dtype=torch.float64, device=self.lam.device)
