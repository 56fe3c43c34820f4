"""What every source gives: its rows.

A new source subclasses `Synthetic` or `Dataset` in sources/, and writes two members: `dim`, and
`draw` or `rows`. It overrides other members, or those of `Optimum`, only if it has more to tell.
"""

import logging
import math
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import numpy as np

from .errors import InputError, positive, unknown, whole
from .optimum import Optimum, Truth
from .problem import WIDE_ROW, DistortionName
from .solutions import Array
from .spec import Spec

Split = Literal["train", "test"]
STRIP = 64  # pixels across: the side of the tiles that patches are cut from


class Layout(NamedTuple):
    """Where rows lie in the arrays that they were cut from, such as images."""

    wholes: Array
    """The number of each row's array."""
    places: Array
    """Rows × axes: its place in the grid of that array's tiles."""
    sides: tuple[int, ...]
    """Those of a row along the same axes."""


class Source(Spec, Optimum, ABC):
    """A distribution to compress.

    Attributes:
        name: as records show it.
        dim: the number of values in a row.
        shape: that of a row, as (28, 28) for an image.
        distortion: `"squared"`, `"absolute"`, `"hamming"` or `"matrix"`.
        segment: the slope from which the optimum has a formula, or None.
    """

    notes = frozenset({"name", "description", "values", "licence", "citation"})

    kind: str = ""
    name: str = "source"
    description: str = ""
    values: str = ""
    """What the numbers in a row are, so that a reader can tell what an error means."""
    licence: str = ""
    citation: str = ""

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    def distortion(self) -> DistortionName:
        return "squared"

    @property
    def default_samples(self) -> int | None:
        """How many rows are drawn to train on. None for a dataset, which has only so many."""
        return None

    @property
    def is_dataset(self) -> bool:
        return self.default_samples is None

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.image_side, self.image_side) if self.image_side else (self.dim,)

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
        seed = whole("seed", seed, 0)
        if samples is not None:
            samples = whole("samples", samples)
        return self.train(seed, samples) if split == "train" else self.test()[:samples]

    def untransformed(self) -> "Source":
        """The same rows in their own units, before any `scale`, `weight` or `queries`."""
        return self

    def truth(self, lam: float) -> Truth:
        """The optimum at one slope.

        Args:
            lam: the slope λ.

        Returns:
            The objective, the rate and the distortion, and how well they are known.

        Raises:
            InputError: if the optimum is not known there. The message says why.
        """
        truth = self.known(positive("lam", lam))
        if truth:
            for caveat in self.caveats(lam):
                logging.getLogger("rdbench").warning("%s: %s", self.name, caveat)
            return truth
        reason = self.why_unknown(lam)
        raise InputError(f"{self.name} has no known answer at lam={lam:.12g}; {reason}")

    # What follows is not public. The harness gets the rows through it.

    @abstractmethod
    def train(self, seed: int, samples: int | None) -> Array: ...

    @abstractmethod
    def test(self) -> Array: ...

    @abstractmethod
    def spare(self, seed: int, samples: int | None, most: int) -> tuple[int | None, Array]:
        """Set up to `most` rows aside for validation.

        Returns:
            The `samples` to ask `train` for, so that it gives none of those rows; and the rows.
        """

    def transformed(self, rows: Array) -> Array:
        """Rows in their own units, as a run sees them."""
        return rows

    def fetch(self) -> bool:
        """Download and check the source's own files. False if it has none."""
        return False

    def abridged(self) -> "Source":
        """The source itself, or a sample of it if it is a huge file."""
        return self

    def units(self) -> Array | None:
        """A label for each held-out row, where rows with the same label are not independent."""
        return None

    def layout(self) -> Layout:
        """That of the held-out rows. By default they are stacked, and small images form a strip."""
        units = self.units()
        numbers = np.arange(len(self.test()))
        wholes = 0 * numbers if units is None else np.unique(units, return_inverse=True)[1]
        numbers -= np.unique(wholes, return_index=True)[1][wholes]
        if self.image_side:
            across = max(STRIP // self.image_side, 1)
            return Layout(wholes, np.column_stack(np.divmod(numbers, across)), self.shape)
        places = np.zeros((len(numbers), 1 + len(self.shape)), int)
        places[:, 0] = numbers
        return Layout(wholes, places, (1, *self.shape))

    def weight_spectrum(self) -> tuple[Array, Array] | None:
        """If the error is weighted: the weight's eigenvalues, and its eigenvectors in columns."""
        return None

    @property
    def is_image(self) -> bool:
        """Whether a row is an image or a tile of one, with values from 0 to 1."""
        return bool(self.image_side)

    @property
    def is_signal(self) -> bool:
        """Whether a row is a large tile of an image, a field or a recording."""
        return len(self.shape) > 1 and self.dim >= WIDE_ROW

    @property
    def may_be_a_signal(self) -> bool:
        """What can be told of that without reading any data."""
        return self.is_signal

    @property
    def pixels(self) -> int | None:
        """Those of a row, if the `units` are whole images. Their bpp and PSNR are reported then."""
        return self.shape[0] * self.shape[1] if self.is_image and self.is_signal else None

    # The site pictures the rows through the last two.

    @property
    def image_side(self) -> int | None:
        """The pixels along a side, if a row is a square image with values from 0 to 1."""
        return None

    def portrait(self, x: Array) -> tuple[Array, str]:
        """A view of m rows, and the words that describe it in a caption.

        The view is images, m × height × width, or points in a plane, m × 2.
        """
        side = self.image_side
        if side:
            return x.reshape(-1, side, side), "as images"
        if self.is_signal and len(self.shape) > 1:
            rows = x[:: math.ceil(len(x) / 4)].reshape(-1, *self.shape)
            planes = rows.mean(axis=3) if self.is_image and rows.ndim > 3 else rows
            planes = planes.reshape(len(rows), -1, *planes.shape[-2:])[:, 0]
            return (planes - planes.min()) / (np.ptp(planes) or 1), "as grey images"
        return x[:, :2], "in the first two coordinates"
