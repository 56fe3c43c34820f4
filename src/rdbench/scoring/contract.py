"""What the judge asks of every type of solution."""

import hashlib
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator

from ..interface import Array, DistortionName, Invalid
from ..numerics.distortions import Distortion
from .audit import audited
from .checks import finite, frozen, to_host
from .networks.shapes import Shape

MAX_REACH = 1e7  # √λ times a length. Up to it, float64 gives φ to about 1e-8 of its value.
TILE_VALUES = 1 << 20


class Checked(ABC):
    """A valid solution on the host. By default its fields are the arrays of its file."""

    kind: ClassVar[str]
    """Its name in a record."""
    file_holds: ClassVar[str]
    """Its arrays, as an error message names them."""
    max_bytes: ClassVar[int] = 4 << 30
    distortions: ClassVar[tuple[DistortionName, ...] | None] = ("squared",)
    """Those that it can be scored under, or None for any."""
    is_sampled: ClassVar[bool] = False
    """Whether the judge estimates its potential from random draws, which is slow and noisy."""
    is_self_reported: ClassVar[bool] = False
    """Whether its rate is taken on trust. Then it is not stored, and nobody can score it again."""
    tolerance: ClassVar[tuple[float, float]] = (1e-7, 1e-8)
    """By how much its scores may differ on another processor: relatively, and absolutely."""
    libraries: ClassVar[tuple[str, ...]] = ()
    """That its score depends on, beyond numpy and scipy. A record holds their versions."""

    @classmethod
    def held(cls, solution: Any) -> Any:
        """A solver's solution as it is now, so that later steps cannot change it."""
        fields = inspect.signature(cls).parameters
        return cls(**{name: frozen(getattr(solution, name), name) for name in fields})

    @classmethod
    def arrays(cls, solution: Any, shape: Shape) -> dict[str, Array]:
        """What the file of a solver's solution holds."""
        given = {name: value for name, value in vars(solution).items() if value is not None}
        return {name: to_host(value, name) for name, value in given.items()}

    @classmethod
    def recognises(cls, names: Collection[str]) -> bool:
        """Whether a file with these arrays is of this type."""
        fields = inspect.signature(cls).parameters
        required = {name for name, field in fields.items() if field.default is field.empty}
        return required <= set(names) <= set(fields)

    @classmethod
    def is_network(cls, name: str, names: Collection[str]) -> bool:
        """Whether this one of a file's arrays holds the bytes of a network, and not numbers."""
        return False

    @classmethod
    def read(cls, arrays: dict[str, Array], shape: Shape) -> Self:
        """From a file's arrays, for rows of this shape. Raises Invalid with the cause."""
        with np.errstate(all="ignore"):  # what overflows fails a check
            numbers = {name: finite(array, name) for name, array in arrays.items()}
            return cls.of(numbers, math.prod(shape))

    @classmethod
    @abstractmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        """From arrays that are finite and in float64 already."""

    @classmethod
    def dim_of(cls, arrays: dict[str, Array]) -> int:
        """The length of the rows that a file is for, or 0 if its arrays do not say."""
        return 0

    def flags(self, rate: float, gap: float | None, test: Array) -> list[str]:
        """What a reader of its score should know."""
        return []

    @property
    @abstractmethod
    def cost(self) -> int:
        """The work of scoring one row, as the number of atoms that would take as long."""

    @property
    def recorded_size(self) -> int:
        """The `size` in its record. By default, the bytes of its arrays."""
        return sum(array.nbytes for array in self.arrays(self, ()).values())

    @abstractmethod
    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """For each row: φ(x) = −log ∫ exp(−λρ(x, y)) ν(dy), and its distortion ∂φ/∂λ."""

    def reproductions(self, count: int, seed: int, lam: float | None) -> Array:
        """Draws of ν, count × d."""
        raise Invalid(f"a {self.kind} has no distribution to draw from")

    def reproduce(
        self, x: Array, lam: float, distortion: Distortion, seed: int
    ) -> tuple[Array, Array]:
        """A reproduction of each row by the channel that the judge scores, and the row's rate."""
        raise Invalid(f"a {self.kind} cannot be applied to other rows")

    def check_distortion(self, distortion: Distortion) -> None:
        if self.distortions and distortion.name not in self.distortions:
            name = type(self).__name__.removeprefix("Checked")
            raise Invalid(
                f"the type {name} needs {' or '.join(self.distortions)} distortion, not "
                f"{distortion.name}"
            )

    def on_held_out(
        self, test: Array, stride: int, lam: float, distortion: Distortion
    ) -> tuple[Array, Array]:
        """The objective and the distortion of every `stride`-th held-out row."""
        return self.potential(test[::stride], lam, distortion)

    @property
    def least_stride(self) -> int:
        """It is more than 1 if only some of the held-out rows can be scored."""
        return 1

    def check_reach(self, x: Array, lam: float) -> None:
        """Raise Invalid if float64 is too coarse to score it on the rows x. See `within_reach`."""
        return None

    def noise(self, x: Array, lam: float, distortion: Distortion) -> float:
        """The standard deviation that the judge's own draws give to one row's φ."""
        return 0.0

    @property
    def is_open(self) -> bool:
        """Whether its author has left something for the judge to choose."""
        return False

    def completed(self, train: Array, lam: float, distortion: Distortion) -> Self:
        """With that chosen on training rows."""
        return self

    def choice(self) -> str:
        """Tells its author what `completed` has chosen."""
        return ""

    @property
    def digest(self) -> str:
        whole = hashlib.sha256()
        for array in self.arrays(self, ()).values():
            whole.update(np.ascontiguousarray(array).data)
        return whole.hexdigest()


class ClosedForm(Checked):
    """A reproduction distribution ν whose potential has a formula, and that can be drawn from."""

    @property
    @abstractmethod
    def components(self) -> int:
        """The number of its atoms or Gaussians."""

    @property
    def cost(self) -> int:
        return self.components

    @property
    def recorded_size(self) -> int:
        return self.components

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

    @abstractmethod
    def draw_given(self, x: Array, lam: float, distortion: Distortion, rng: Generator) -> Array:
        """For each row, a draw of y with a density proportional to ν(y) exp(−λρ(x, y))."""

    def reproductions(self, count: int, seed: int, lam: float | None) -> Array:
        return self.draw(np.random.default_rng(seed), count)

    def reproduce(
        self, x: Array, lam: float, distortion: Distortion, seed: int
    ) -> tuple[Array, Array]:
        """A row's rate is the mean over all its draws."""
        phi, distortions = self.potential(x, lam, distortion)
        if not np.isfinite(phi).all():
            raise Invalid("a row is too far from the solution, or its cost is infinite")
        with np.errstate(divide="ignore"):  # a weight may be 0
            y = self.draw_given(x, lam, distortion, np.random.default_rng(seed))
        return y, phi - lam * distortions

    def without_spread(self) -> Self:
        """With each Gaussian shrunk to its mean."""
        return self

    def at_slope(self, fitted: float, lam: float) -> Self:
        """A guess at the solution for slope `lam`, given that this one is for slope `fitted`."""
        return self


def chosen(logits: Array, rng: Generator) -> Array:
    """For each column, a row, with chances that are proportional to exp(logits)."""
    ends = np.exp(logits - logits.max(axis=0)).cumsum(axis=0)
    return np.asarray((ends <= rng.random(logits.shape[1]) * ends[-1]).sum(axis=0))


def in_tiles(x: Array, values_per_row: int) -> list[Array]:
    return np.array_split(x, min(len(x), math.ceil(len(x) * values_per_row / TILE_VALUES)))


def within_reach(what: str, length: float, lam: float) -> None:
    """The one limit of the judge's arithmetic. Far atoms and means need none: their terms are 0."""
    if not math.sqrt(lam) * length <= MAX_REACH:
        raise Invalid(
            f"{what} is {length:.3g}; rounding would spoil the score, so at lam={lam:g} it may be "
            f"at most {MAX_REACH:g}/sqrt(lam) = {MAX_REACH / math.sqrt(lam):.3g}"
        )
