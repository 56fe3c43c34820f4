"""The flags `unconverged` and `leak`. docs/best-known.md says which leaks are caught.

Both tests of a leak use all of a dataset's training rows, however few the solution claims to have
used.
"""

import math
from dataclasses import replace

import numpy as np

from ..interface import Array, Atoms, Mixture
from ..numerics.potential import middle
from ..numerics.rows import distinct_rows, over_tiles
from .contract import MAX_REACH, Checked, ClosedForm
from .judge import MOST_TRAIN_ROWS, Judge
from .score import Score, standard_error
from .solutions import checked

# A solution is unconverged above this many times the best constant's distortion. Less may be noise.
DOMINATED = 1.05
FALSE_ALARMS = 0.01  # the chance, at most, that a test flags an honest solution
LEAST_ADVANTAGE = 0.005  # of the objective: a smaller one is not worth a flag
CENTRES = 1000  # of a solution, which are looked for among the held-out rows
# A centre's distance from a held-out row, over that row's distance from the training rows:
COPY = 0.1
NEAR = 0.5
SURVEY = 4000  # training rows, which already show that most centres are near no held-out row
SUSPECTS = 200  # at most this many centres are then compared with all the training rows


def with_all_flags(
    judge: Judge, solution: Checked, score: Score, train: Array, fit: float | None = None
) -> Score:
    """The score as everyone gets it: with the flags that take the training rows to find.

    Args:
        judge: of the source and the slope.
        solution: the one in question.
        score: what the judge has given it.
        train: the rows that it was fitted to.
        fit: its `train_objective` for these rows, if that is known already.
    """
    flags = list(score.flags)
    if score.distortion > DOMINATED * judge.distortion_at_rate_zero(train):
        flags.append("unconverged")
    if judge.source.is_dataset and not solution.is_self_reported:
        has_every_row = len(train) == len(judge.source.sample())
        if _has_leaked(judge, solution, score, fit if has_every_row else None):
            flags.append("leak")
    return replace(score, flags=flags)


def judged(judge: Judge, solution: Checked, seed: int = 0, samples: int | None = None) -> Score:
    """The score and the flags that a record of this solution would have."""
    train = judge.source.sample("train", seed, samples if judge.source.is_dataset else 1)
    return with_all_flags(judge, solution, judge.score(solution), train)


def _has_leaked(judge: Judge, solution: Checked, score: Score, fit: float | None) -> bool:
    """Whether it copies held-out rows, or does much better on them than on the training rows."""
    train = judge.source.sample()
    if isinstance(solution, ClosedForm) and not judge.distortion.is_symbolic:
        centres = solution.without_spread().draw(np.random.default_rng(0), CENTRES)
        with np.errstate(all="ignore"):  # an atom may have diverged
            if _copies_rows(distinct_rows(centres)[0], judge.test, train):
                return True
    fit = judge.train_objective(solution, train) if fit is None else fit
    return _is_too_good(judge, score, train, judge.train_rows(solution, train), fit)


def _copies_rows(centres: Array, test: Array, train: Array) -> bool:
    """By chance, fewer held-out rows have a centre on top of them than have one merely near."""
    from scipy.special import bdtrc

    places, distances = _nearest(centres, test)
    survey = train[:: math.ceil(len(train) / SURVEY)]
    _, to_survey = _nearest(test[places], survey)
    suspects = np.flatnonzero(distances < NEAR * to_survey)
    if not len(suspects):
        return False
    suspects = np.random.default_rng(0).permutation(suspects)[:SUSPECTS]
    places = places[suspects]
    _, to_train = _nearest(test[places], train)
    ratios = distances[suspects] / to_train  # NaN for a training row's twin
    copied = len(set(places[ratios < COPY]))
    near = len(set(places[(ratios >= COPY) & (ratios < NEAR)]))
    if not copied:
        return False
    chance = bdtrc(copied - 1, copied + near, 0.5)  # of so many heads in fair tosses
    return bool(chance < FALSE_ALARMS)


def _nearest(points: Array, rows: Array) -> tuple[Array, Array]:
    """For each point, the place of the nearest row, and its Euclidean distance."""
    centre = middle(rows)
    size = 1024
    centred = points - centre

    def best_of_tile(tile: Array) -> tuple[Array, Array]:
        tile = tile - centre
        closeness = centred @ tile.T
        closeness -= (tile**2).sum(axis=1) / 2
        return closeness.argmax(axis=1), closeness.max(axis=1)

    places_in_tile, closeness = map(
        np.array, zip(*over_tiles(best_of_tile, rows, size), strict=True)
    )
    tiles = closeness.argmax(axis=0)
    places = tiles * size + places_in_tile[tiles, np.arange(len(points))]
    return places, np.linalg.norm(points - rows[places], axis=1)


def _is_too_good(judge: Judge, score: Score, train: Array, rows: Array, fit: float) -> bool:
    """Held-out rows may simply be easier than the training `rows`. One Gaussian shows how much."""
    from scipy.special import stdtrit

    advantage = fit - score.objective
    least = LEAST_ADVANTAGE * abs(score.objective)
    if len(score.blocks) < 2 or advantage <= least:
        return False
    baseline = _baseline(judge, train)
    simple = judge.score(baseline)
    easier = baseline.potential(rows, judge.lam, judge.distortion)[0].mean() - simple.objective
    sizes = np.array(score.block_sizes)
    blocks = np.array(score.blocks)
    # The Gaussian explains a part of the noise, unless it fits the rows too badly.
    error = min(standard_error(each, sizes) for each in (blocks, blocks - simple.blocks))
    error *= math.sqrt(1 + sizes.sum() / len(rows))
    margin = stdtrit(len(blocks) - 1, 1 - FALSE_ALARMS) * error
    return bool(advantage > max(easier, 0) + max(margin, least))


def _baseline(judge: Judge, train: Array) -> Checked:
    """Reverse water-filling on the covariance; or, where that cannot be had, the best constant."""
    rows = train[:: math.ceil(len(train) / MOST_TRAIN_ROWS)]
    dim = judge.source.dim
    found = checked(Atoms(judge.distortion.best_constant(rows)[None]), dim)
    if judge.distortion.is_quadratic and dim <= len(rows):
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(rows.T)))
        kept = variances > 1 / judge.lam
        factor = axes[:, kept] * np.sqrt(variances[kept] - 1 / judge.lam)
        if math.sqrt(judge.lam) * np.linalg.norm(factor) < MAX_REACH:
            found = checked(Mixture(rows.mean(axis=0)[None], factor[None]), dim)
    return found
