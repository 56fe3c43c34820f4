"""An array in a file, of which any box can be read, so that a huge one can be sampled."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..base.number_types import is_numeric, to_numpy
from ..interface import Array, InputError
from .errors import Damaged
from .options import MAX_VALUES

MAX_ROW_VALUES = 1 << 20

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Box], Array]
    """Takes a slice for each axis."""
    remark: str | None = None
    has_channels: bool = False
    """Whether the format adds the last axis: colours, channels of sound, or complex parts."""
    is_image: bool = False

    @classmethod
    def of(cls, array: Any, remark: str | None = None) -> "Stored":
        """Wrap anything that can be sliced as numpy's arrays can."""
        return cls(array.shape, array.dtype, array.__getitem__, remark)

    @classmethod
    def flat(
        cls,
        path: Path,
        offset: int,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        order: Literal["C", "F"] = "C",
    ) -> "Stored":
        """Values that lie end to end from `offset` on."""
        room = path.stat().st_size - offset
        needed = math.prod(shape) * dtype.itemsize
        if needed > room or min(shape, default=0) < 0:
            raise Damaged(f"its header promises {needed:,} bytes, and {room:,} follow")

        def read(box: Box) -> Array:  # with a new map each time, so that its pages are let go
            return np.array(np.memmap(path, dtype, "r", offset, shape, order)[box])

        return cls(shape, dtype, read)

    def whole(self) -> Array:
        return to_numpy(self.read(tuple(map(slice, self.shape))))

    def reshaped(self, shape: list[int]) -> "Stored":
        size = math.prod(self.shape)
        return Stored.of(self.whole().reshape(shape_of(size, shape)), self.remark)

    def noting(self, remark: str) -> "Stored":
        return replace(self, remark="; ".join(filter(None, [self.remark, remark])))

    def as_real(self) -> "Stored":
        """Checked, and with a complex number's two parts along a last axis."""
        if not is_numeric(self.dtype) and not self.is_complex:
            raise InputError(f"it holds {self.dtype} values; it must hold real numbers only")
        if not self.shape or not math.prod(self.shape):
            raise InputError(f"it has shape {self.shape}; it must be samples by dimensions")
        if not self.is_complex:
            return self

        def read(box: Box) -> Array:
            values = self.read(box[:-1])
            fields = self.dtype.names
            parts = [values[name] for name in fields] if fields else [values.real, values.imag]
            return np.stack([to_numpy(part) for part in parts], -1)[..., box[-1]]

        parts = Stored((*self.shape, 2), np.dtype(float), read, self.remark, has_channels=True)
        return parts.noting("each complex number is a real and an imaginary part")

    @property
    def is_complex(self) -> bool:
        """HDF5 has no complex type. MATLAB and netCDF write pairs of fields instead."""
        is_pair = self.dtype.names in (("real", "imag"), ("r", "i")) and len(self.shape) > 1
        return self.dtype.kind == "c" or is_pair


@dataclass(frozen=True)
class Member:
    """One of a file's named arrays."""

    shape: tuple[int, ...]
    open: Callable[[], Stored]
    is_data: bool = True
    """Axes, text and single numbers are not."""


Members = dict[str, Member]


def shape_of(size: int, wanted: list[int]) -> tuple[int, ...]:
    """The option `shape` for so many values. One of its lengths may be −1."""
    known = math.prod(n for n in wanted if n > 0)
    shape = tuple(size // known if n == -1 else n for n in wanted)
    if math.prod(shape) != size or wanted.count(-1) > 1:
        raise InputError(
            f"its {size:,} values do not fill the shape {tuple(wanted)}; check the option `shape`, "
            "and that the file is whole and has no header"
        )
    return shape


def check_size(path: Path, shape: tuple[int, ...]) -> None:
    """For an array that can only be read whole."""
    values = math.prod(map(int, shape))
    if values > MAX_VALUES:
        raise InputError(
            f"{path} has {values:,} values or more when dense, over the limit of {MAX_VALUES:,}; "
            "save fewer rows or columns, or save it as .npy or HDF5, of which a sample is read"
        )
