"""Measures made of atoms: listed, read from a file, drawn by a sampler, or a dataset's rows."""

import math
from abc import abstractmethod
from functools import cached_property
from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import BeforeValidator, Field, NonNegativeInt, PlainValidator, model_validator

from rdbench.files.fields import listed
from rdbench.files.formats import array_names
from rdbench.files.options import Reading
from rdbench.files.reading import read
from rdbench.interface import Array, Atoms, InputError, Source
from rdbench.numerics.potential import potential

from ..common.fields import MAX_DIM, Function, LocalFile, Vector, part
from ..common.high_rate import Entropy
from .measure import Measure, normalised

MAX_ATOMS = 100_000
# With more pairs of a node and an atom, the entropy is found by Monte Carlo.
MAX_QUADRATURE_PAIRS = 1e9
# n draws no longer stand for their distribution once the rate is this close to log n.
CAVEAT_NATS = 4.0
Size = Annotated[int, Field(ge=1, le=MAX_ATOMS)]


class Discrete(Measure):
    @abstractmethod
    def load(self) -> tuple[Array, Array | None]:
        """The points, and their weights unless these are equal."""

    @cached_property
    def atoms(self) -> Atoms:
        points, weights = self.load()
        if len(points) > MAX_ATOMS or points.shape[1] > MAX_DIM:
            raise InputError(
                f"a measure of shape {points.shape} is over the limit of {MAX_ATOMS:,} atoms in "
                f"{MAX_DIM} dimensions; use fewer (a dataset takes `size`)"
            )
        weights = normalised(weights, len(points), "points")
        return Atoms(points[weights > 0], weights[weights > 0])

    @property
    def dim(self) -> int:
        return int(self.atoms.points.shape[1])

    @property
    def interval(self) -> tuple[float, float]:
        return self.atoms.points[:, 0].min(), self.atoms.points[:, 0].max()

    def draw(self, rng: Generator, count: int) -> Array:
        return np.asarray(rng.choice(self.atoms.points, count, p=self.atoms.weights))

    def log_density(self, x: Array, variance: float) -> Array:
        volume = self.dim / 2 * math.log(2 * math.pi * variance)
        return -potential(x, self.atoms, 1 / variance)[0] - volume

    def entropy(self, variance: float) -> Entropy:
        """The noise's entropy, plus the information that a sample holds about its atom."""
        points = (self.atoms.points - self.atoms.points.mean(axis=0)) / math.sqrt(variance)
        _, axes = np.linalg.eigh(points.T @ points)
        spanned = points @ axes[:, ::-1]
        rank = max(1, int(np.flatnonzero(np.r_[True, abs(spanned).max(axis=0) > 1e-7])[-1]))
        atoms = Atoms(spanned[:, :rank], self.atoms.weights)
        information = _by_quadrature(atoms) or _by_monte_carlo(atoms)
        noise = self.dim / 2 * (math.log(2 * math.pi * variance) + 1)
        return Entropy(noise + information.value, information.error, information.kind)


class WeightedAtoms(Discrete, Reading):
    """Inline `points`, or a file's rows. `weights` is a list, or names a column or array."""

    kind: Literal["atoms"]
    points: Annotated[list[Vector], Field(min_length=1), BeforeValidator(listed)] | None = None
    path: LocalFile | None = None
    weights: str | Annotated[list[float], BeforeValidator(listed)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.points is None) == (self.path is None):
            raise InputError("give either points or a path")
        if self.points:
            if len({len(point) for point in self.points}) > 1:
                raise InputError("points differ in length; give each the same coordinates")
            if isinstance(self.weights, str):
                raise InputError("weights should be a list, with a number for each point")
            _ = self.atoms
        return self

    def load(self) -> tuple[Array, Array | None]:
        weights = np.array(self.weights) if isinstance(self.weights, list) else None
        if self.path is None:
            return np.array(self.points), weights
        named = self.weights if isinstance(self.weights, str) else None
        if self.path.suffix.lower() == ".npz":
            arrays = array_names(self.path)
            main = self.array or ("points" if "points" in arrays else None)
            if named or (weights is None and "weights" in arrays):
                weights = read(self.path, Reading(array=named or "weights")).rows.ravel()
            return read(self.path, self.model_copy(update={"array": main})).rows, weights
        table = read(self.path, self)
        if named is None:
            if {"weight", "weights"} & {name.lower() for name in table.names}:
                raise InputError(f"{self.path} has a column of weights; name it in `weights`")
            return table.rows, weights
        weights = read(self.path, self.model_copy(update={"columns": [named]})).rows[:, 0]
        return table.rows[:, [name != named for name in table.names]], weights


class Drawn(Discrete):
    """Atoms that are a sample, and that may be mistaken for its distribution."""

    def caveat(self, information: float) -> str | None:
        """What to bear in mind, if a row holds so many nats about its atom."""
        count = len(self.atoms.points)
        if information < math.log(count) - CAVEAT_NATS:
            return None
        return (
            f"the answer is for {count:,} fixed points, and not for the distribution that they "
            f"were drawn from. Their rate of {information:.2f} nats is near its limit, which is "
            f"log {count:,} = {math.log(count):.2f}. A measure of `kind: generator` or "
            "`kind: mixture` has no such limit"
        )


class SampledAtoms(Drawn):
    """One fixed draw of `run(rng, size)`, which returns `size` rows."""

    kind: Literal["sampler"]
    run: Function
    size: Size = 2000
    seed: NonNegativeInt = 0

    def load(self) -> tuple[Array, None]:
        name = f"sampler {self.run.path.name}:{self.run.function}(rng, size)"

        def draw() -> Array:
            try:
                drawn = self.run.load()(np.random.default_rng(self.seed), self.size)
                return np.asarray(drawn, dtype=np.float64)
            except Exception as error:
                raise InputError(f"{name} failed: {type(error).__name__}: {error}") from None

        points = draw()
        if points.ndim not in (1, 2) or len(points) != self.size or not points.size:
            raise InputError(f"{name} gave shape {points.shape}; it must be ({self.size}, d)")
        if not np.isfinite(points).all():
            raise InputError(f"{name} gave a value that is not finite")
        if not np.array_equal(points, draw()):
            raise InputError(f"{name} gave two different draws; take all randomness from rng")
        return points.reshape(self.size, -1), None


class DatasetAtoms(Drawn):
    """A source's training rows, or a fixed choice of `size` of them."""

    kind: Literal["dataset"]
    source: Annotated[Source, PlainValidator(part)]
    size: Size | None = None

    @property
    def dim(self) -> int:
        return self.source.dim

    def load(self) -> tuple[Array, None]:
        return self.source.train(0, self.size), None


def _by_quadrature(atoms: Atoms) -> Entropy | None:
    """The information under unit noise, on two staggered grids that cover only the mass."""
    dim = atoms.points.shape[1]
    side = 3.0
    nodes = 24
    if dim > 2:
        return None
    homes = np.unique(np.floor(atoms.points / side), axis=0)
    cells = np.unique(
        (homes[:, None] + list(product(range(-3, 4), repeat=dim))).reshape(-1, dim), axis=0
    )
    if 2 * len(cells) * nodes**dim * max(len(atoms.points), 50) > MAX_QUADRATURE_PAIRS:
        return None
    grid = np.array(list(product(range(nodes), repeat=dim)))
    sums = []
    for offset in (0.25, 0.75):
        x = side * (cells[:, None] + (grid + offset) / nodes).reshape(-1, dim)
        phi = potential(x, atoms, 1.0)[0]
        sums.append(float(np.average(phi, weights=np.exp(-phi))) - dim / 2)
    return Entropy(sum(sums) / 2, abs(sums[0] - sums[1]) + 1e-10)


def _by_monte_carlo(atoms: Atoms) -> Entropy:
    """The information under unit noise. Subtracting each draw's own noise cuts the variance."""
    n, dim = atoms.points.shape
    draws = np.clip(min(2e10 / (n * (dim + 50)), 5e7 / dim), 10_000, 400_000)
    rng = np.random.default_rng([0, 0, 3])
    terms = []
    for _ in range(int(draws) // 10_000):
        noise = rng.standard_normal((10_000, dim))
        x = rng.choice(atoms.points, 10_000, p=atoms.weights) + noise
        terms.append(potential(x, atoms, 1.0)[0] - (noise**2).sum(axis=1) / 2)
    every = np.concatenate(terms)
    return Entropy(float(every.mean()), float(every.std() / math.sqrt(len(every))), "monte-carlo")
