"""One Gaussian with the data's mean and covariance: the score for doing nothing."""

from collections.abc import Iterator

from rdbench.interface import Mixture, Problem

from .common.covariance import Spectrum
from .common.frame import need


def solve(problem: Problem) -> Iterator[Mixture]:
    """The optimum for a Gaussian source with the mean and the covariance of the training rows."""
    need(problem, "squared")
    spectrum = Spectrum.of(problem.train)
    yield Mixture(spectrum.mean[None], spectrum.optimal_factor(problem.lam)[None])
