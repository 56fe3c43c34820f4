"""Whether a solution seems to have been fitted to the held-out rows.

Held-out rows may simply be easier than the training rows. A single Gaussian shows by how much.
"""

import math

import numpy as np

from ..interface import Array, Atoms, Mixture
from .checks import Verifiable
from .judge import TRAIN_ROWS, Judge, Score, standard_error
from .solutions import checked

CHANCE = 0.01  # at most, of flagging an honest solution through the noise of the rows
LEAST = 0.005  # of the objective: a smaller advantage is not worth a flag


def has_leaked(judge: Judge, solution: Verifiable, score: Score, train: Array, fit: float) -> bool:
    """Whether it does much better on held-out than on training rows.

    Args:
        judge: of the source and the slope.
        solution: the one in question.
        score: its score on the held-out rows.
        train: the training rows.
        fit: its objective on `judge.train_rows` of them.
    """
    from scipy.special import stdtrit

    advantage, least = fit - score.objective, LEAST * abs(score.objective)
    if not judge.source.is_dataset or len(score.blocks) < 2 or advantage <= least:
        return False
    baseline, rows = _baseline(judge, train), judge.train_rows(solution, train)
    plain = judge.score(baseline)
    easier = (
        float(baseline.potential(rows, judge.lam, judge.distortion)[0].mean()) - plain.objective
    )
    sizes, blocks = np.array(score.block_sizes), np.array(score.blocks)
    # The Gaussian explains a part of the noise, unless it fits the rows too badly.
    error = min(standard_error(each, sizes) for each in (blocks, blocks - plain.blocks))
    error *= math.sqrt(1 + sizes.sum() / len(rows))
    margin = stdtrit(len(blocks) - 1, 1 - CHANCE) * error
    return bool(advantage > max(easier, 0) + max(margin, least))


def _baseline(judge: Judge, train: Array) -> Verifiable:
    """Reverse water-filling on the covariance; or, under another distortion, the best constant."""
    rows = train[:: math.ceil(len(train) / TRAIN_ROWS)]
    solution: Atoms | Mixture = Atoms(judge.distortion.best_constant(rows)[None])
    if judge.distortion.is_quadratic and judge.source.dim <= len(rows):
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(rows.T)))
        kept = variances > 1 / judge.lam
        factor = axes[:, kept] * np.sqrt(variances[kept] - 1 / judge.lam)
        solution = Mixture(rows.mean(axis=0)[None], factor[None])
    found = checked(solution, judge.source.dim)
    assert isinstance(found, Verifiable)
    return found
