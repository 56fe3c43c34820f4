"""Grey square patches of images: a user's own, or downloaded ones.

Each image is cut into tiles, and a tile is held out if its row and column add up to a multiple of
4. A patch lies within one tile, so no pixel is in both splits. Training patches overlap by half.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from rdbench.files.images import image_files, pixel_count, pixels
from rdbench.files.options import MAX_VALUES
from rdbench.interface import Array, InputError, Split

from .dataset import Dataset
from .published import Published
from .signals import Album

log = logging.getLogger("rdbench")

TILE = 64  # pixels: large beside a patch, so that the splits seldom touch, and small beside a photo
HELD_OUT = 4  # one tile in so many


def _images(value: Any, info: ValidationInfo) -> tuple[Path, ...]:
    assert info.context
    folder: Path = (info.context.folder / Path(str(value)).expanduser()).resolve()
    if not folder.is_dir():
        raise InputError(f"no such folder: {folder}; check the path")
    files = image_files(folder)
    if not files:
        raise InputError(
            f"{folder} holds no PNG or JPEG file; convert its images, or check the path"
        )
    return files


class Patches(Dataset):
    images: Annotated[tuple[Path, ...], PlainValidator(_images)] = Field(alias="path")
    size: Annotated[int, Field(ge=1, le=TILE)] = 8

    @property
    def dim(self) -> int:
        return self.size**2

    @property
    def image_side(self) -> int:
        return self.size

    def rows(self, split: Split) -> Array:
        return self._splits[split][0]

    def units(self) -> Array:
        return self._splits["test"][1]

    @cached_property
    def _splits(self) -> dict[Split, tuple[Array, Array]]:
        overlap = (self.size / _stride(self.size, "train")) ** 2
        if sum(map(pixel_count, self.images)) * overlap > MAX_VALUES:
            raise InputError(
                f"the patches of {self.name} are over the limit of {MAX_VALUES:,} values; "
                "use fewer or smaller images"
            )
        splits = {split: cut_patches(self.images, self.size, split) for split in get_args(Split)}
        train, test = (len(rows) for rows, _ in splits.values())
        if min(train, test) < 2:
            raise InputError(
                f"{self.name} has {train} patches to train on and {test} held out; add images, or "
                "lower `size`"
            )
        log.info("%s: %d images; %d + %d patches", self.name, len(self.images), train, test)
        return splits


class PublishedPatches(Published, Album):
    notes = Published.notes | Album.notes

    @property
    def image_side(self) -> int:
        return math.isqrt(self.dim)

    def fetch(self) -> bool:
        return bool(self.files())

    def decode(self, split: Split) -> Array:
        return cut_patches(self.files(), self.image_side, split)[0]

    def units(self) -> Array:
        return self.cached("units", lambda: cut_patches(self.files(), self.image_side, "test")[1])


def cut_patches(files: Sequence[Path], size: int, split: Split) -> tuple[Array, Array]:
    """A split's patches as rows, and the unit of each: its image, or with one image its tile."""
    patches = []
    images = []
    stride = _stride(size, split)
    for number, path in enumerate(files):
        for tile in _tiles(pixels(path, is_grey=True), number, size, split):
            windows = np.lib.stride_tricks.sliding_window_view(tile, (size, size))
            patches.append(windows[::stride, ::stride].reshape(-1, size**2))
            images.append(number)
    units = images if len(set(images)) > 1 else range(len(images))
    rows = np.concatenate([np.empty((0, size**2)), *patches])
    rows.flags.writeable = False
    return rows, np.repeat(units, [len(each) for each in patches])


def _stride(size: int, split: Split) -> int:
    return max(size // 2, 1) if split == "train" else size


def _tiles(image: Array, number: int, size: int, split: Split) -> Iterator[Array]:
    """Those at the edges may be smaller. An image of one tile is held out by its `number`."""
    tops, lefts = (range(0, length - size + 1, TILE) for length in image.shape)
    offset = number if len(tops) == len(lefts) == 1 else 0
    for top, left in product(tops, lefts):
        held_out = (offset + (top + left) // TILE) % HELD_OUT == 0
        if held_out == (split == "test"):
            yield image[top : top + TILE, left : left + TILE]
