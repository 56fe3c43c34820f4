"""Training rows on the device, cut into equal tiles."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
import numpy as np

from rdbench.interface import Array

from .data import Data
from .distortions import SQUARED, Distortion

CPU_PAIRS = 1 << 20  # a tile with this many pairs of a row and an atom stays in the cache
GPU_PAIRS = 1 << 26  # 256 MB of logits, so that a GPU has few and large products
MOST_PAIRS = 6 << 20  # a tile of many atoms may have this many, which fit in the last cache
FAST_ROWS = 512  # with fewer rows in a tile, matrix products lose some of their speed
LEAST_TILE_ROWS = 32  # with fewer rows, matrix products lose most of their speed
MOST_TILE_ROWS = 1 << 13  # a batch is made of whole tiles, so larger ones would make it coarse

Sums = tuple[jax.Array, ...]


def on_gpu() -> bool:
    return jax.default_backend() != "cpu"


@jax.tree_util.register_static
class Compiled(int):
    """A number that JAX compiles into a function, instead of passing it as an argument."""


def loop_count(tiles: int) -> int:
    """On a GPU, a loop waits for the host in every round, unless its length is compiled in."""
    return Compiled(tiles) if on_gpu() else tiles


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tiles:
    """A batch: `count` tiles from tile `first` on. On a CPU, a new batch needs no compiling."""

    rows: jax.Array
    """Tiles × rows × (d + 1). The last column is 1, and a row of padding is all 0."""
    first: int
    count: int
    distortion: Distortion = field(metadata={"static": True})
    lam: float = 1.0
    """The slope, where the frame cannot absorb it."""

    @classmethod
    def of(cls, data: Data, n: int, batch: int | None = None) -> "Tiles":
        tiles = cls.cut(data.fitting, n, batch, data.distortion)
        return tiles if data.distortion.power else replace(tiles, lam=data.problem.lam)

    @classmethod
    def cut(
        cls, x: Array, n: int, batch: int | None = None, distortion: Distortion = SQUARED
    ) -> "Tiles":
        """Tiles that suit n atoms. The first batch has about `batch` rows, or all of them."""
        (m, dim) = x.shape
        batch = min(batch or len(x), len(x))
        most = tile_rows(n, dim, distortion)
        tiles = math.ceil(m / math.ceil(batch / math.ceil(batch / most)))
        size = math.ceil(m / tiles)
        # Deal the rows out like cards, so that no tile has more than one row of padding.
        rows = np.zeros((tiles, size, dim + 1), np.float32)
        dealt = rows.transpose(1, 0, 2)
        whole = m // tiles
        dealt[:whole, :, :dim] = x[: whole * tiles].reshape(whole, tiles, dim)
        dealt[:whole, :, dim] = 1
        dealt[whole:, : m % tiles, :dim] = x[whole * tiles :]
        dealt[whole:, : m % tiles, dim] = 1
        count = min(tiles, max(1, round(batch * tiles / m)))
        return cls(jax.device_put(rows), 0, loop_count(count), distortion)

    @property
    def size(self) -> int:
        """Rows in the batch."""
        return self.count * self.rows.shape[1]

    @property
    def whole(self) -> bool:
        return self.count == len(self.rows)

    def sum(self, function: Callable[[jax.Array], Sums]) -> Sums:
        """Add up `function` over the batch's tiles, holding one tile at a time."""

        def add(i: jax.Array, totals: Sums) -> Sums:
            parts = function(self.rows[(self.first + i) % len(self.rows)])
            return tuple(total + part for total, part in zip(totals, parts, strict=True))

        zeros = tuple(jnp.zeros(part.shape) for part in jax.eval_shape(function, self.rows[0]))
        totals: Sums = jax.lax.fori_loop(0, self.count, add, zeros)
        return totals

    def each(self, function: Callable[[jax.Array], jax.Array]) -> jax.Array:
        return jnp.ravel(jax.lax.map(function, self.rows).T)

    def following(self) -> "Tiles":
        return replace(self, first=(self.first + self.count) % len(self.rows))

    def batches(self) -> Iterator["Tiles"]:
        batch = self
        while True:
            yield batch
            batch = batch.following()

    def resized(self, rows: float) -> "Tiles":
        count = min(len(self.rows), max(1, round(rows / self.rows.shape[1])))
        return replace(self, count=loop_count(count))

    def grown(self) -> "Tiles":
        """The next batch, of twice the size. A GPU compiles for each size, so it takes all rows."""
        return self.following().resized(self.rows.size if on_gpu() else 2 * self.size)


def default_batch(rows: int, n: int, dim: int, distortion: Distortion = SQUARED) -> int:
    """At least `rows`. On a GPU it is at least a full tile, because less is hardly faster."""
    return max(rows, tile_rows(n, dim, distortion)) if on_gpu() else rows


def tile_rows(n: int, dim: int, distortion: Distortion) -> int:
    """The most rows in a tile. It takes all the atoms, so each logit is computed once."""
    pairs = GPU_PAIRS if on_gpu() else CPU_PAIRS
    most = MOST_TILE_ROWS * pairs // CPU_PAIRS
    if distortion is not SQUARED:  # no matrix product: a tile holds every difference
        return max(1, min(most, 4 * pairs // (n * dim)))
    # Wide rows spend their time in the products, and hardly feel the cache.
    least = np.clip(MOST_PAIRS // n * max(1, dim // 64), LEAST_TILE_ROWS, FAST_ROWS)
    return int(np.clip(pairs // n, least, most))
