"""What the judge asks of every type of solution, and the checks that they have in common."""

import hashlib
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator

from ..base.number_types import to_numpy
from ..interface import Array, DistortionName, Invalid
from ..numerics.distortions import Distortion
from .audit import audited

HALF_PRECISION = 1e-2  # how far rounding to 16 bits can take a sum of weights, or BᵀB, from 1 or I
MAX_REACH = 1e7  # √λ times a length. Up to it, float64 gives φ to about 1e-8 of its value.


class Checked(ABC):
    """A valid solution on the host. By default its fields are the arrays of its file."""

    kind: ClassVar[str]
    """Its name in a record."""
    file_holds: ClassVar[str]
    """Its arrays, as an error message names them."""
    max_bytes: ClassVar[int] = 4 << 30

    @classmethod
    def held(cls, solution: Any) -> Any:
        """A solver's solution as it is now, so that later steps cannot change it."""
        fields = inspect.signature(cls).parameters
        return cls(**{name: frozen(getattr(solution, name), name) for name in fields})

    @classmethod
    def arrays(cls, solution: Any, dim: int) -> dict[str, Array]:
        """What the file of a solver's solution holds."""
        return {name: to_host(v, name) for name, v in vars(solution).items() if v is not None}

    @classmethod
    def recognises(cls, names: Collection[str]) -> bool:
        """Whether a file with these arrays is of this type."""
        fields = inspect.signature(cls).parameters
        return {n for n, f in fields.items() if f.default is f.empty} <= set(names) <= set(fields)

    @classmethod
    def is_network(cls, name: str, names: Collection[str]) -> bool:
        """Whether this one of a file's arrays holds the bytes of a network, and not numbers."""
        return False

    @classmethod
    def read(cls, arrays: dict[str, Array], dim: int) -> Self:
        """From a file's arrays, for a source of `dim` dimensions. Raises Invalid with the cause."""
        with np.errstate(all="ignore"):  # what overflows fails a check
            return cls.of({name: finite(array, name) for name, array in arrays.items()}, dim)

    @classmethod
    @abstractmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        """The same, from finite arrays in float64."""

    def flags(self, rate: float, gap: float | None, test: Array) -> list[str]:
        """What a reader of its score should know."""
        return []


class Verifiable(Checked):
    """A solution whose rate the judge computes for itself, so that anyone can score it again."""

    distortions: ClassVar[tuple[DistortionName, ...] | None] = ("squared",)
    """Those that it can be scored under, or None for any."""
    tolerance: ClassVar[tuple[float, float]] = (1e-7, 1e-8)
    """By how much its scores may differ on another processor: relatively, and absolutely."""
    libraries: ClassVar[tuple[str, ...]] = ()
    """That its score depends on, beyond numpy and scipy. A record holds their versions."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of its atoms or Gaussians."""

    @abstractmethod
    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """For each row: φ(x) = −log ∫ exp(−λρ(x, y)) ν(dy), and its distortion ∂φ/∂λ."""

    def check_reach(self, x: Array, lam: float) -> None:
        """Raise Invalid if float64 is too coarse to score it on the rows x. See `within_reach`."""
        return None

    def noise(self, x: Array, lam: float, distortion: Distortion) -> float:
        """The standard deviation that the judge's own draws give to one row's φ."""
        return 0.0

    def advice(self, x: Array, lam: float, distortion: Distortion) -> str | None:
        """What its author should hear, if it seems to be handed in otherwise than it was meant."""
        return None

    def outline(self) -> Any:
        """What stands for it in a key."""
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}


class Distribution(Verifiable):
    """A reproduction distribution ν whose potential is exact, and that can be drawn from."""

    @property
    def digest(self) -> str:
        whole = hashlib.sha256()
        for array in self.arrays(self, 0).values():
            whole.update(np.ascontiguousarray(array).data)
        return whole.hexdigest()

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """The fast form where the plain form confirms it, and otherwise the plain form."""
        plain = partial(self.plain_potential, lam=lam, distortion=distortion)
        with np.errstate(all="ignore"):  # the judge checks that the result is finite
            fast = self.fast_potential(x, lam, distortion)
            return audited(fast, plain, x, lam, seed=int(self.digest, 16))

    @abstractmethod
    def fast_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """φ and the distortion, by any shortcuts."""

    @abstractmethod
    def plain_potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """φ and the distortion by their definition, from plain.py."""

    @abstractmethod
    def draw(self, rng: Generator, count: int) -> Array:
        """Draws of ν, count × d."""

    def without_spread(self) -> Self:
        """With each Gaussian shrunk to its mean."""
        return self

    def at_slope(self, fitted: float, lam: float) -> Self:
        """A guess at the solution for slope `lam`, given that this one is for slope `fitted`."""
        return self


def within_reach(what: str, length: float, lam: float) -> None:
    """The one limit of the judge's arithmetic. Far atoms and means need none: their terms are 0."""
    if not math.sqrt(lam) * length <= MAX_REACH:
        raise Invalid(
            f"{what} is {length:.3g}; rounding would spoil the score, so at lam={lam:g} it may be "
            f"at most {MAX_REACH:g}/sqrt(lam) = {MAX_REACH / math.sqrt(lam):.3g}"
        )


def to_host(value: Any, name: str) -> Array:
    """A numpy, JAX, torch or CuPy array, or nested lists, in float64."""
    try:
        array = to_numpy(value)
        if array.dtype.kind in "cOSUMm":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise Invalid(f"{name} is not an array of real numbers: {error}") from None


def frozen(value: Any, name: str) -> Any:
    """An array that is fully computed and cannot change, so no work is left for after the clock.

    The arrays of JAX, torch and CuPy stay on their device. Anything else is read at once.
    """
    library = type(value).__module__.partition(".")[0]
    if value is None:
        return None
    if library == "jaxlib":
        return value.block_until_ready()
    if library == "torch" and hasattr(value, "detach"):
        return value.detach().clone()
    if library == "cupy":
        return value.copy()
    try:
        return np.array(to_numpy(value))
    except (TypeError, ValueError) as error:
        raise Invalid(f"{name} is not an array: {error}") from None


def finite(value: Any, name: str) -> Array:
    if not np.isfinite(array := to_host(value, name)).all():
        cause = "NaN" if np.isnan(array).any() else "an infinite value"
        raise Invalid(f"{name} holds {cause}; every number must be finite")
    return array


def rows_of(arrays: dict[str, Array], name: str, dim: int) -> Array:
    """The array `name` as n × dim. For a scalar source, a list of numbers will do."""
    rows = arrays.get(name, np.empty(0))
    if rows.ndim == 1 and dim == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or rows.shape[1] != dim or not len(rows):
        raise Invalid(f"{name} has shape {rows.shape}; this source needs (n, {dim}), with n ≥ 1")
    return rows


def shaped(arrays: dict[str, Array], name: str, *shape: int | str) -> Array:
    """The array `name`, if it has this shape. A length that is given as a letter is free."""
    array = arrays.get(name, np.empty(0))
    lengths = zip(array.shape, shape, strict=False)
    if array.ndim != len(shape) or any(has != n for has, n in lengths if isinstance(n, int)):
        wanted = str(shape).replace("'", "")
        raise Invalid(f"{name} has shape {array.shape}; it must be {wanted}")
    return array


def weights_of(arrays: dict[str, Array], size: int) -> Array | None:
    """Weights that sum to exactly 1, or None if none are given."""
    if "weights" not in arrays:
        return None
    weights = shaped(arrays, "weights", size)
    if weights.min() < 0:
        raise Invalid(f"weights must not be negative, and one is {weights.min():g}")
    if abs(weights.sum() - 1) > HALF_PRECISION:
        raise Invalid(f"weights sum to {weights.sum():g}; divide them by their sum")
    return np.asarray(weights / weights.sum())
