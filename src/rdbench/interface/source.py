"""What every source gives: its rows, and its optimum where that is known."""

import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from .errors import InputError, positive, unknown, whole
from .problem import DistortionName
from .solutions import Array
from .spec import Spec

Split = Literal["train", "test"]


@dataclass(frozen=True)
class Truth:
    """The optimum at one slope, in nats.

    Attributes:
        kind: `"exact"`, `"monte-carlo"` or `"bracket"`.
        objective: the least objective F, which is rate + lam * distortion.
        rate: R at that point of the curve.
        distortion: D at that point.
        error: of the objective. It is a standard error for `"monte-carlo"`, and else a bound.
    """

    kind: Literal["exact", "monte-carlo", "bracket"]
    objective: float
    rate: float
    distortion: float
    error: float = 0.0


class Source(Spec, ABC):
    """A distribution to compress.

    Attributes:
        name: as records show it.
        dim: the number of values in a row.
        distortion: `"squared"`, `"absolute"`, `"hamming"` or `"matrix"`.
        segment: the slope from which the optimum has a formula, or None.
    """

    notes = frozenset({"name", "description", "licence", "citation"})

    kind: str = ""
    name: str = "source"
    description: str = ""
    licence: str = ""
    citation: str = ""

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    def distortion(self) -> DistortionName:
        return "squared"

    @property
    def segment(self) -> float | None:
        """The slope from which the answer has a formula, if there is one."""
        return None

    @property
    def default_samples(self) -> int | None:
        """How many rows are drawn to train on. None for a dataset, which has only so many."""
        return None

    @property
    def is_dataset(self) -> bool:
        return self.default_samples is None

    @property
    def is_gaussian(self) -> bool:
        return False

    @property
    def image_side(self) -> int | None:
        """If a row is a square image with values from 0 to 1."""
        return None

    @property
    def shape(self) -> tuple[int, ...]:
        return (side, side) if (side := self.image_side) else (self.dim,)

    def sample(self, split: Split = "train", seed: int = 0, samples: int | None = None) -> Array:
        """The exact rows that a run sees.

        Args:
            split: `"train"`, or `"test"` for the held-out rows, which are the same for every seed.
            seed: the run's seed.
            samples: how many rows. By default 100,000, or all those of a dataset.

        Returns:
            An array of float64, rows × `dim`.

        Raises:
            InputError: if an argument is out of range, or the data cannot be read.
        """
        if split not in ("train", "test"):
            raise unknown("split", split, ("train", "test"))
        seed, samples = (
            whole("seed", seed, 0),
            samples if samples is None else whole("samples", samples),
        )
        return self.train(seed, samples) if split == "train" else self.test()[:samples]

    def truth(self, lam: float) -> Truth:
        """The optimum at one slope.

        Args:
            lam: the slope λ.

        Returns:
            The objective, the rate and the distortion, and how well they are known.

        Raises:
            InputError: if the optimum is not known there. The message says why.
        """
        if truth := self.known(positive("lam", lam)):
            for caveat in self.caveats(lam):
                logging.getLogger("rdbench").warning("%s: %s", self.name, caveat)
            return truth
        reason = self.why_unknown(lam)
        raise InputError(f"{self.name} has no known answer at lam={lam:.12g}; {reason}")

    # What follows is not public. It tells the judge and the report what the source knows.

    @abstractmethod
    def train(self, seed: int, samples: int | None) -> Array: ...

    @abstractmethod
    def test(self) -> Array: ...

    @abstractmethod
    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int | None, Array]:
        """Up to `most` validation rows, with the `samples` for which `train` has none of them."""

    def fetch(self) -> bool:
        """Download and check the source's own files. False if it has none."""
        return False

    def abridged(self) -> "Source":
        """Itself; or if it is a huge file, a sample that stands for it."""
        return self

    def units(self) -> Array | None:
        """A label for each held-out row, where rows with the same label are not independent."""
        return None

    def weight_spectrum(self) -> tuple[Array, Array] | None:
        """If the error is weighted: the weight's eigenvalues, and its eigenvectors in columns."""
        return None

    def known(self, lam: float) -> Truth | None:
        return None

    def why_unknown(self, lam: float) -> str:
        if self.segment is None:
            return "it has none at any slope, so compare held-out objectives"
        return f"its known segment starts at lam={self.segment:.12g}"

    def caveats(self, lam: float) -> list[str]:
        """The ways in which its known answer may be misread."""
        return []

    def portrait(self, x: Array) -> tuple[Array, str]:
        """Rows as images, m × height × width, or as points in a plane, m × 2; and how."""
        if side := self.image_side:
            return x.reshape(-1, side, side), "as images"
        return x[:, :2], "in the first two coordinates"

    @property
    def finite(self) -> tuple[Array, Array] | None:
        """Under the distortion `"matrix"`: the probabilities, and the costs."""
        return None

    def moments(self) -> tuple[Array, Array]:
        """If it is a Gaussian: its mean, and a d × d factor A of its covariance AᵀA."""
        raise NotImplementedError

    def optimal_potential(self, x: Array, lam: float) -> Array:
        """φ*(x), the potential of the optimum. Defined wherever the truth is known."""
        raise NotImplementedError

    def deconvolves(self, lam: float) -> bool:
        """Whether the truth is Shannon's lower bound, so that a gap is KL(μ ‖ ν ∗ N(0, I/λ)).

        That is so if the source is its optimum plus N(0, I/λ), exactly or within a bracket.
        """
        return False

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        """About `size` rows and their weights, where a sum can stand in for the expectation."""
        return None
