"""What sources, solvers and the harness agree on. This module imports nothing of the project.

Units are nats. The distortion is ½‖x−y‖² ("squared"), Σ|x−y| ("absolute"), the number of
coordinates that differ ("hamming"), or a finite source's table of costs ("matrix").
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from pkgutil import resolve_name
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, model_validator

Array = NDArray[Any]
DistortionName = Literal["squared", "absolute", "hamming", "matrix"]
Split = Literal["train", "test"]


class InputError(ValueError):
    """A request that cannot be met. The message names the thing, the cause and the remedy."""


class Invalid(InputError):
    """A solution that cannot be scored."""


class Incomplete(RuntimeError):
    """Some runs left no record, through no fault of their solver."""


class Unsupported(Exception):
    """Raised by a solver for a problem that it cannot take."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest that is."""
    names = list(choices)
    if near := get_close_matches(str(name).lower(), names, n=1):
        return InputError(f"unknown {what} {name!r}; did you mean {near[0]!r}?")
    remedy = f"choose from {', '.join(names[:40])}" if names else "there is none to choose from"
    return InputError(f"unknown {what} {name!r}; {remedy}")


def positive(name: str, value: Any) -> float:
    """`value` as a float, if it is a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


@dataclass(frozen=True, eq=False)
class Atoms:
    """A discrete reproduction distribution. With n atoms, a converged rate cannot pass log n.

    Attributes:
        points: n × d.
        weights: n numbers that sum to 1. By default they are equal.
    """

    points: Any
    weights: Any = None


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of Gaussians, for squared error. Its rate has no ceiling.

    Attributes:
        means: n × d.
        factors: n × d × r. A Gaussian with the factor A has the covariance A Aᵀ.
        weights: n numbers that sum to 1. By default they are equal.
    """

    means: Any
    factors: Any
    weights: Any = None


@dataclass(frozen=True, eq=False)
class Tree:
    """A mixture of K^B Gaussians, for squared error: B blocks of b coordinates, with K states each.

    The blocks' states form a Markov tree, and each block is Gaussian given its state. A
    reproduction is `centre` + `basis` · (the blocks, end to end).

    Attributes:
        means: B × K × b.
        factors: B × K × b × r. A state with the factor A has the covariance A Aᵀ.
        parents: B integers. Block 0 is the root, with the parent −1; otherwise `parents[i] < i`.
        transitions: B × K × K. `transitions[i, s]` is the distribution of block i's state when
            its parent is in state s. The root's is `transitions[0, 0]`.
        basis: d × Bb, with orthonormal columns. A column of zeros pads a block that has
            fewer than b coordinates. By default, the identity.
        centre: d numbers. By default, 0.
    """

    means: Any
    factors: Any
    parents: Any
    transitions: Any
    basis: Any = None
    centre: Any = None


@dataclass(frozen=True, eq=False)
class Autoencoder:
    """Neural networks that the judge runs itself, for squared or absolute error.

    A network is a `torch.nn.Module`, or an ONNX model as bytes or a path. The latent z has k
    coordinates, and a reproduction is the decoder's output for a z from the prior.

    Attributes:
        encoder: from rows, m × d, to the mean and the log-scale of a Gaussian z, each m × k.
        decoder: from z to reproductions, m × d.
        prior: the layers of a flow that takes u = z to N(0, I), in order. A layer is a k × k
            matrix M, for u ← u M; or a pair `(network, stages)`, whose network gives a shift and
            a log-scale, for u ← shift + u · exp(log-scale). `stages` are k integers, and a
            coordinate's shift and log-scale may depend only on coordinates of lower stages.
        stages: the same for a hierarchical encoder, which then has z as its second input.
    """

    encoder: Any
    decoder: Any
    prior: Sequence[Any] = ()
    stages: Any = None

    def apply(self, x: Array, seed: int) -> tuple[Array, Array]:
        """As a `Channel`'s: for one draw of z, the m × d reproductions and the m rates in nats."""
        # Found by name, since this module lies below the judge.
        found: tuple[Array, Array] = resolve_name("rdbench.scoring.autoencoder:apply")(
            self, x, seed
        )
        return found


@dataclass(frozen=True, eq=False)
class Channel:
    """A random map from rows to reproductions, whose rate the judge must take on trust.

    Attributes:
        apply: takes m × d rows and a seed. It returns the m × d reproductions, and the m rates in
            nats. It is called only after the solver's run is over.
    """

    apply: Callable[[Array, int], tuple[Any, Any]]


Reproduction = Atoms | Mixture | Tree | Autoencoder
Solution = Reproduction | Channel


def _no_progress() -> float:
    return 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """All that a solver is told.

    Attributes:
        train: the training rows, samples × d, as a read-only array of float64.
        lam: the slope λ.
        distortion: `"squared"` for ½‖x−y‖², `"absolute"`, `"hamming"` or `"matrix"`.
        costs: under `"matrix"`, the a × b costs. Rows and atoms are then symbols, from 0.
        seed: for the solver's randomness.
        device: `"cpu"` or `"cuda:0"`.
        seconds: the budget, unless it is in steps.
        steps: the budget, unless it is in seconds. A step is one yield.
        shape: of a row, as (28, 28) for an image. By default (d,).
        start: a solution to start from, if there is one.
        progress: gives the share of the budget that is used, from 0 to 1.
    """

    train: Array
    lam: float
    distortion: DistortionName = "squared"
    seed: int = 0
    device: str = "cpu"
    seconds: float | None = None
    steps: int | None = None
    start: Reproduction | None = None
    progress: Callable[[], float] = _no_progress
    shape: tuple[int, ...] = ()
    costs: Array | None = None

    def __post_init__(self) -> None:
        flat = np.shape(self.train)[1:]
        if not self.shape or math.prod(self.shape) != math.prod(flat):
            object.__setattr__(self, "shape", flat)

    def cost(self, x: Array, y: Array) -> Array:
        """The distortion between each of m rows x and each of n reproductions y, as m × n."""
        return np.asarray(resolve_name("rdbench.solvers.common.distortions:table")(self, x, y))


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


class Spec(BaseModel):
    """A validated part of a registry."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    notes: ClassVar[frozenset[str]] = frozenset()
    """Fields that change no number, and so are left out of a record's key."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, entry: Any) -> Any:
        keys = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        for key, value in entry.items() if isinstance(entry, dict) else ():
            if key not in keys:
                raise unknown("key", key, keys)
            if isinstance(value, bool) and keys[key] not in (bool, bool | None):
                raise InputError(f"{key}: should be a number or text, not {value}")
        if isinstance(entry, dict):  # a note that is left empty
            return {k: v for k, v in entry.items() if v is not None or keys[k] is not str}
        return entry

    def __getstate__(self) -> dict[Any, Any]:
        """Pickle the definition, without the data that has been cached on it."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": fields}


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

    def known(self, lam: float) -> Truth | None:
        return None

    def why_unknown(self, lam: float) -> str:
        if self.segment is None:
            return "it has none at any slope, so compare held-out objectives"
        return f"its known segment starts at lam={self.segment:.12g}"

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
