"""Calling a generator: in batches, with every result checked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rdbench.base.number_types import to_numpy
from rdbench.interface import Array, InputError

from ..common.fields import MAX_DIM

MAX_COORDINATE = 10.0  # of z. N(0, 1) passes it once in 1e23 draws, and a function may overflow.
BATCH_VALUES = 1 << 18  # at most, in one call
BATCH_ROWS = 1 << 14  # at most, in one call
PROBES = 101  # rows in the first call: a prime, so that a transposed result is noticed
# As a share of the outputs' spread. In float32, the size of a batch changes them by less.
ROUNDING = 1e-3


@dataclass(frozen=True)
class GeneratorFunction:
    """A function from m × `latent` arrays to m × `dim`, whose `name` goes into messages."""

    function: Callable[[Array], Any]
    latent: int
    name: str

    @cached_property
    def dim(self) -> int:
        """Finding it also checks that a row's output depends on that row alone."""
        z = np.random.default_rng(0).standard_normal((PROBES, self.latent))
        first = self._call(z)
        if first.shape[1] > MAX_DIM:
            raise InputError(
                f"{self.name} gave {first.shape[1]:,} values a row, over the limit of {MAX_DIM:,}"
            )
        if not _agree(first, self._call(z)):
            raise InputError(
                f"{self.name} is not deterministic: it gave two results for the same z; "
                "take all randomness from z, and turn dropout off"
            )
        if not _agree(first, np.vstack([self._call(part) for part in np.split(z, [7])])):
            raise InputError(
                f"{self.name} gave another result for the same z in another batch; "
                "each row must depend on its own z alone, so put a network in evaluation mode"
            )
        return int(first.shape[1])

    def __call__(self, z: Array) -> Array:
        """z may have any leading axes, and the result has the same ones."""
        rows = z.reshape(-1, self.latent)
        outputs = np.empty((len(rows), self.dim))
        step = min(BATCH_ROWS, BATCH_VALUES // self.dim)
        for start in range(0, len(rows), step):
            batch = self._call(rows[start : start + step])
            if batch.shape[1] != self.dim:
                raise InputError(
                    f"{self.name} gave rows of {self.dim} values, and then of {batch.shape[1]}"
                )
            outputs[start : start + step] = batch
        return outputs.reshape(*z.shape[:-1], self.dim)

    def _call(self, z: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                outputs = to_numpy(self.function(z.clip(-MAX_COORDINATE, MAX_COORDINATE)))
        except Exception as error:
            raise InputError(
                f"{self.name} failed on an array of shape {z.shape}: "
                f"{type(error).__name__}: {error}"
            ) from None
        if outputs.dtype.kind not in "biuf":
            raise InputError(f"{self.name} must return an array of real numbers")
        if outputs.ndim not in (1, 2) or len(outputs) != len(z) or not outputs.size:
            raise InputError(
                f"{self.name} gave shape {outputs.shape} for z of shape {z.shape}; "
                f"it must be ({len(z)}, d)"
            )
        outputs = outputs.reshape(len(z), -1).astype(np.float64)
        is_finite = np.isfinite(outputs).all(axis=1)
        if not is_finite.all():
            where = np.array2string(z[~is_finite][0], precision=2, threshold=6)
            raise InputError(f"{self.name} gave a value that is NaN or infinite, at z = {where}")
        return outputs


def _agree(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    return np.allclose(first, second, rtol=1e-6, atol=ROUNDING * first.std(axis=0).max())
