"""One Gaussian with the data's mean and covariance: the baseline."""

from collections.abc import Iterator

from rdbench.interface import Mixture, Problem, budgeted

from .common.covariance import Spectrum
from .common.distortions import SQUARED, distortion_of


@budgeted
def solve(problem: Problem) -> Iterator[Mixture]:
    """The optimum for a Gaussian source with the mean and the covariance of the training rows."""
    distortion_of(problem, SQUARED)
    spectrum = Spectrum.of(problem.train)
    yield Mixture(spectrum.mean[None], spectrum.optimal_factor(problem.lam)[None])
