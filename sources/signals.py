"""Published signals, whose rows are large tiles: photographs, and fields of raw floats."""

import itertools
import math
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from rdbench.files.download import Name, Remote
from rdbench.files.images import image, pixel_count, pixels
from rdbench.interface import Array, InputError, Layout, Spec, Split

from .published import Published

Sides = Annotated[list[PositiveInt], Field(min_length=1, max_length=4)]
UNCOVERED = 0.05  # of a side: a smaller rest is not worth a training tile of its own


class Album(Spec):
    """`images` gives the SHA-256 of each file that lies under `urls`."""

    notes = frozenset({"urls"})

    dataset: Name
    urls: list[str]
    images: dict[str, str]

    def files(self) -> list[Path]:
        return [
            Remote(dataset=self.dataset, file=name, urls=self.urls, sha256=digest).fetch()
            for name, digest in self.images.items()
        ]


class Tiled(Published):
    tile: Sides

    @model_validator(mode="after")
    def _check_tile(self) -> Self:
        if math.prod(self.tile) != self.dim:
            raise InputError(f"a tile has {math.prod(self.tile)} values; correct its dim")
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.tile)

    @property
    def is_signal(self) -> bool:
        return True

    def tiles(self, x: Array, *, may_overlap: bool = False) -> list[Array]:
        """Side by side from the first corner; or, if they may overlap, spread to cover all of x."""

        def starts(length: int, side: int) -> Array:
            if may_overlap:
                return np.linspace(
                    0, length - side, math.ceil(length / side - UNCOVERED), dtype=int
                )
            return np.arange(length // side) * side

        corners = itertools.product(*map(starts, x.shape, self.tile))
        return [x[tuple(map(slice, corner, np.add(corner, self.tile)))] for corner in corners]

    def layout(self) -> Layout:
        def places() -> Array:
            grids = (np.floor_divide(each, self.tile) for each in self.held_out_shapes())
            return np.array([(i, *at) for i, grid in enumerate(grids) for at in np.ndindex(*grid)])

        found = self.cached("layout", places)
        return Layout(found[:, 0], found[:, 1:], self.shape)

    @abstractmethod
    def held_out_shapes(self) -> list[tuple[int, ...]]: ...


class Photographs(Tiled):
    """Colour tiles, from 0 to 1. An image is the unit of standard errors, and of the mean PSNR."""

    train_images: Album
    test_images: Album

    @property
    def is_image(self) -> bool:
        return True

    def fetch(self) -> bool:
        return bool(self.train_images.files() + self.test_images.files())

    def decode(self, split: Split) -> Array:
        files = (self.train_images if split == "train" else self.test_images).files()
        rows = np.empty((3 * sum(map(pixel_count, files)) // self.dim, *self.tile))
        count = 0
        for file in files:
            for tile in self.tiles(pixels(file, is_grey=False)):
                rows[count] = tile
                count += 1
        return rows[:count].reshape(count, -1)

    def held_out_shapes(self) -> list[tuple[int, ...]]:
        return [image(file, is_grey=False).shape for file in self.test_images.files()]

    def units(self) -> Array:
        return self.layout().wholes


class RawField(Tiled):
    """Little-endian float32. The last `held_out` slices along the `axis` are held out."""

    file: Remote
    sides: Sides = Field(alias="shape")
    axis: NonNegativeInt
    held_out: PositiveInt

    def decode(self, split: Split) -> Array:
        field = np.fromfile(self.file.fetch(), "<f4").reshape(self.sides)
        train, test = np.split(field, [self.sides[self.axis] - self.held_out], self.axis)
        tiles = self.tiles(train, may_overlap=True) if split == "train" else self.tiles(test)
        return np.reshape(tiles, (len(tiles), -1))

    def held_out_shapes(self) -> list[tuple[int, ...]]:
        return [tuple(self.held_out if i == self.axis else n for i, n in enumerate(self.sides))]
