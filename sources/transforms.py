"""Sources made from others, in ways that keep the answer known."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter
from typing import Annotated, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from rdbench.interface import Array, DistortionName, InputError, Truth
from rdbench.numerics.distortions import distortion_of, need_squared

from .common.fields import MAX_DIM, Dimension, Vector
from .common.high_rate import WIDEST_BRACKET, Entropy
from .common.synthetic import Synthetic, SyntheticPart
from .gaussian import Gaussian


class Independent(Synthetic):
    """Independent factors side by side. Their optima combine, and their answers add."""

    @property
    @abstractmethod
    def factors(self) -> list[Synthetic]: ...

    @property
    def dim(self) -> int:
        return sum(factor.dim for factor in self.factors)

    @property
    def is_gaussian(self) -> bool:
        return all(factor.is_gaussian for factor in self.factors)

    @property
    def distortion(self) -> DistortionName:
        return self.factors[0].distortion

    @property
    def noise(self) -> float:
        return min(factor.noise for factor in self.factors)

    @property
    def segment(self) -> float | None:
        starts = [start for factor in self.factors if (start := factor.segment) is not None]
        return max(starts) if len(starts) == len(self.factors) else None

    def draw(self, rng: Generator, count: int) -> Array:
        return np.hstack([factor.draw(rng, count) for factor in self.factors])

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        return np.hstack([factor.draw_optimum(rng, count, lam) for factor in self.factors])

    def log_density(self, x: Array) -> Array:
        return np.asarray(sum(factor.log_density(columns) for factor, columns in self._split(x)))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return np.asarray(
            sum(factor.optimal_potential(columns, lam) for factor, columns in self._split(x))
        )

    def deconvolves(self, lam: float) -> bool:
        return all(factor.deconvolves(lam) for factor in self.factors)

    @property
    def has_density(self) -> bool:
        return all(factor.has_density for factor in self.factors)

    def entropy(self) -> Entropy:
        each = [factor.entropy() for factor in self.factors]
        kind = max((entropy.kind for entropy in each), key=["exact", "monte-carlo"].index)
        value = sum(entropy.value for entropy in each)
        error = sum(entropy.error for entropy in each)
        return Entropy(value, error, kind)

    def moments(self) -> tuple[Array, Array]:
        from scipy.linalg import block_diag

        means, factors = zip(*(factor.moments() for factor in self.factors), strict=True)
        return np.concatenate(means), block_diag(*factors)

    def looseness(self, lam: float) -> float:
        return sum(factor.looseness(lam) for factor in self.factors)

    def portrait(self, x: Array) -> tuple[Array, str]:
        if self.factors[0].dim == 1:
            return super().portrait(x)
        views = [factor.portrait(columns) for factor, columns in self._split(x)]
        first, how = views[0]
        if first.ndim == 3 and all(view.shape == first.shape for view, _ in views):
            return np.concatenate([view for view, _ in views], axis=2), f"{how}, side by side"
        return first, how

    def known(self, lam: float) -> Truth | None:
        if self.looseness(lam) > WIDEST_BRACKET:
            return None
        truths = [truth for factor in self.factors if (truth := factor.known(lam))]
        if len(truths) < len(self.factors):
            return None
        loosest = max((t.kind for t in truths), key=["exact", "bracket", "monte-carlo"].index)
        # Errors add in full: repeated factors have one estimate.
        sums = np.sum([(t.objective, t.rate, t.distortion, t.error) for t in truths], axis=0)
        return Truth(loosest, *sums.tolist())

    def caveats(self, lam: float) -> list[str]:
        each = [caveat for factor in self.factors for caveat in factor.caveats(lam)]
        return [f"in one of its parts, {caveat}" for caveat in dict.fromkeys(each)]

    def _split(self, x: Array) -> Iterator[tuple[Synthetic, Array]]:
        ends = np.cumsum([factor.dim for factor in self.factors])
        return zip(self.factors, np.hsplit(x, ends[:-1]), strict=True)


class Product(Independent):
    sources: Annotated[list[SyntheticPart], Field(min_length=1)]
    repeat: Dimension = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = {source.distortion for source in self.sources}
        if len(kinds) > 1:
            raise InputError(f"factors must have one distortion, not {' and '.join(sorted(kinds))}")
        if any(source.finite for source in self.sources):
            raise InputError("a finite source cannot be a factor; write out the product's costs")
        if self.repeat * sum(source.dim for source in self.sources) > MAX_DIM:
            raise InputError(f"the product is over the limit of {MAX_DIM} dimensions")
        return self

    @property
    def factors(self) -> list[Synthetic]:
        return self.sources * self.repeat


class Embedding(Independent):
    """More coordinates, of Gaussian noise: by default the source's own, else zeros."""

    source: SyntheticPart
    dimension: Dimension = Field(alias="dim")
    noise_var: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        need_squared(self.source, "embedded")
        if self.dimension <= self.source.dim:
            raise InputError(f"dim must be above the source's own, which is {self.source.dim}")
        return self

    @property
    def noise(self) -> float:
        return self.source.noise if self.noise_var is None else self.noise_var

    @cached_property
    def factors(self) -> list[Synthetic]:
        return [self.source, Gaussian(variances=[self.noise] * (self.dimension - self.source.dim))]


class Isometry(Synthetic):
    """A source moved in a way that changes no distortion, and so no answer."""

    source: SyntheticPart

    dim = property(attrgetter("source.dim"))
    distortion = property(attrgetter("source.distortion"))
    noise = property(attrgetter("source.noise"))
    segment = property(attrgetter("source.segment"))
    is_gaussian = property(attrgetter("source.is_gaussian"))
    has_density = property(attrgetter("source.has_density"))

    @abstractmethod
    def forward(self, x: Array) -> Array: ...

    @abstractmethod
    def backward(self, x: Array) -> Array: ...

    def draw(self, rng: Generator, count: int) -> Array:
        return self.forward(self.source.draw(rng, count))

    def draw_optimum(self, rng: Generator, count: int, lam: float) -> Array:
        return self.forward(self.source.draw_optimum(rng, count, lam))

    def log_density(self, x: Array) -> Array:
        return self.source.log_density(self.backward(x))

    def optimal_potential(self, x: Array, lam: float) -> Array:
        return self.source.optimal_potential(self.backward(x), lam)

    def deconvolves(self, lam: float) -> bool:
        return self.source.deconvolves(lam)

    def known(self, lam: float) -> Truth | None:
        return self.source.known(lam)

    def caveats(self, lam: float) -> list[str]:
        return self.source.caveats(lam)

    def entropy(self) -> Entropy:
        return self.source.entropy()

    def looseness(self, lam: float) -> float:
        return self.source.looseness(lam)

    def moments(self) -> tuple[Array, Array]:
        mean, factor = self.source.moments()
        return self.forward(mean), self.forward(factor) - self.forward(0 * mean)

    def quadrature(self, size: int) -> tuple[Array, Array] | None:
        rule = self.source.quadrature(size)
        return rule and (self.forward(rule[0]), rule[1])


class Rotation(Isometry):
    """By a uniformly random orthogonal matrix, fixed by `seed`."""

    seed: NonNegativeInt = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        need_squared(self.source, "rotated")
        return self

    @cached_property
    def matrix(self) -> Array:
        return random_rotation(np.random.default_rng(self.seed), self.dim)

    def portrait(self, x: Array) -> tuple[Array, str]:
        view, how = self.source.portrait(self.backward(x))
        return view, f"{how}, with the rotation undone"

    def forward(self, x: Array) -> Array:
        return np.asarray(x @ self.matrix)

    def backward(self, x: Array) -> Array:
        return np.asarray(x @ self.matrix.T)


class Shift(Isometry):
    by: Vector

    @model_validator(mode="after")
    def _check(self) -> Self:
        if distortion_of(self).is_symbolic:
            raise InputError(f"symbols under {self.distortion} distortion cannot be shifted")
        if len(self.by) not in (1, self.dim):
            raise InputError(f"by must be one number, or a list of {self.dim}")
        return self

    def forward(self, x: Array) -> Array:
        return np.asarray(x + self.by)

    def backward(self, x: Array) -> Array:
        return np.asarray(x - self.by)


def random_rotation(rng: Generator, dim: int) -> Array:
    """A uniformly random orthogonal matrix."""
    q, r = np.linalg.qr(rng.standard_normal((dim, dim)))
    return np.asarray(q * np.sign(np.diag(r)))
