"""A user's own distribution: an object with `sample(rng, size)` and `log_density(x)`."""

import logging
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from rdbench.interface import Array, InputError

from .common.density_check import Mismatch, check_density
from .common.fields import MAX_DIM, Function
from .common.high_rate import Entropy
from .common.synthetic import Synthetic

log = logging.getLogger("rdbench")

ENTROPY_VALUES = 4_000_000  # the entropy is estimated from this many values, in about a second


class Density(Synthetic):
    has_density: ClassVar[bool] = True
    run: Function

    @cached_property
    def dim(self) -> int:
        return int(np.prod(self._row_shape))

    def draw(self, rng: Generator, count: int) -> Array:
        x = self._call("sample", rng, count)
        wanted = (count, *self._row_shape)
        if x.shape != wanted:
            raise self._fault(f"sample gave shape {x.shape}; it must be {wanted}")
        if not np.isfinite(x).all():
            raise self._fault("sample gave a value that is not finite")
        return x.reshape(count, -1)

    def log_density(self, x: Array) -> Array:
        return self._checked_log_density(x)

    def entropy(self) -> Entropy:
        return self._entropy

    @cached_property
    def _entropy(self) -> Entropy:
        count = max(ENTROPY_VALUES // (self.dim + 3), 10_000)
        terms = -self.log_density(self.draw(np.random.default_rng([0, 0, 3]), count))
        return Entropy(float(terms.mean()), float(terms.std() / math.sqrt(count)), "monte-carlo")

    @cached_property
    def _checked_log_density(self) -> Callable[[Array], Array]:
        try:
            unchecked = check_density(self.draw, self._log_density, self.dim)
        except Mismatch as error:
            raise self._fault(str(error)) from None
        if unchecked:
            log.warning("%s: %s", self.name, unchecked)
        return self._log_density

    def _log_density(self, x: Array) -> Array:
        """NaN is what a formula gives outside its support."""
        values = self._call("log_density", x.reshape(len(x), *self._row_shape).copy())
        if values.shape not in ((len(x),), (len(x), 1)):
            raise self._fault(
                f"log_density gave shape {values.shape} for {len(x):,} rows; it must give one "
                "number for each row, summed over the coordinates"
            )
        return np.where(np.isnan(values), -np.inf, values).ravel()

    @cached_property
    def _row_shape(self) -> tuple[int, ...]:
        first, again = (self._call("sample", np.random.default_rng(0), 7) for _ in range(2))
        if first.ndim not in (1, 2) or len(first) != 7 or not 0 < first.size <= 7 * MAX_DIM:
            raise self._fault(
                f"sample gave shape {first.shape} for a size of 7; it must be (7, d), with d at "
                f"most {MAX_DIM}"
            )
        if not np.array_equal(first, again, equal_nan=True):
            raise self._fault("sample gave two different draws; take all randomness from rng")
        return first.shape[1:]

    @cached_property
    def _object(self) -> Any:
        found = self.run.load()
        return found() if isinstance(found, type) else found

    def _call(self, method: str, *arguments: Any) -> Array:
        try:
            with np.errstate(all="ignore"):
                return np.array(getattr(self._object, method)(*arguments), dtype=np.float64)
        except Exception as error:
            raise self._fault(f"{method} failed: {type(error).__name__}: {error}") from None

    def _fault(self, cause: str) -> InputError:
        return InputError(f"density {self.run.path.name}:{self.run.function}: {cause}")
