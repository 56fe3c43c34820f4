"""The training rows in a frame, and the best solution so far by those that are kept back."""

import math

import numpy as np

from rdbench.interface import Problem, Tree

from ..common.covariance import Spectrum
from ..common.frame import Frame
from ..common.validation import keep_back
from .bases import Basis
from .model import Model
from .stepwise import Expectations

MOST_VALUES = 1 << 25  # of the rows that are fitted: more than a usual budget passes over
KEPT_BACK = 4096  # rows at most: enough to tell fits apart, and soon scored


def one_gaussian(spectrum: Spectrum, lam: float) -> Tree:
    factor = spectrum.optimal_factor(lam)
    return Tree(spectrum.mean[None, None], factor[None, None], [-1], np.ones((1, 1, 1)))


class Selection:
    def __init__(self, problem: Problem, spectrum: Spectrum, gaussian: Tree) -> None:
        self.frame = Frame(spectrum.mean, problem.lam**-0.5, spectrum.variances * problem.lam)
        self.principal = Basis(spectrum.axes)
        fitting, kept = keep_back(problem)
        fitting = fitting[: max(MOST_VALUES // self.frame.dim, 60_000)]
        self.fitting = self.frame.inward(problem.train, fitting)
        self.kept = self.frame.inward(problem.train, kept[:: math.ceil(len(kept) / KEPT_BACK)])
        raised = np.maximum(self.frame.variances, 1)
        self.gaussian_phi = ((self.kept @ spectrum.axes) ** 2 / raised + np.log(raised)).sum(1) / 2
        self.best, self.best_gain = gaussian, 0.0

    def offer(self, model: Model, expectations: Expectations, rows: int | None = None) -> float:
        """The model's gain over the Gaussian, in nats. `rows` is the size of batch to keep to.

        It becomes the best only if the gain is above its own standard error too.
        """
        count, rows = len(self.kept), rows or len(self.kept)
        padded = np.resize(self.kept, (math.ceil(count / rows), rows, self.frame.dim))
        inside = np.concatenate([expectations(model, model.layout.split(x))[0] for x in padded])
        gains = self.gaussian_phi - inside[:count] - model.layout.outside(self.kept)
        gain = float(gains.mean()) if np.isfinite(gains).all() else -math.inf
        if gain > max(self.best_gain, gains.std() / math.sqrt(count)):
            self.best, self.best_gain = model.solution(self.frame), gain
        return gain
