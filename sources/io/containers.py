"""Files of several named arrays, each opened by the library that is made for it."""

import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rdbench.base.machine import how_to_install
from rdbench.interface import Array, InputError

from .arrays import Stored
from .options import MAX_VALUES
from .vectors import npy_header

DEFLATION = 1040  # the most by which zlib can shrink anything


@dataclass(frozen=True)
class Member:
    shape: tuple[int, ...]
    open: Callable[[], Stored]
    is_data: bool = True
    """Axes, text and single numbers are not."""


Members = dict[str, Member]


def npz(path: Path) -> Members:
    def whole(name: str) -> Stored:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            shape, _, dtype = npy_header(file, path)
            _check_size(path, shape, dtype.itemsize, DEFLATION)
            file.seek(0)
            return Stored.of(np.lib.format.read_array(file, allow_pickle=False))

    with zipfile.ZipFile(path) as archive:
        return {n.removesuffix(".npy"): Member((), partial(whole, n)) for n in archive.namelist()}


def matlab(path: Path) -> Members:
    """Versions 4 to 7. Version 7.3 is HDF5."""
    from scipy.io import loadmat, whosmat

    def whole(name: str, shape: tuple[int, ...], kind: str) -> Stored:
        if kind in not_numbers:
            raise InputError(f"{path}: {name!r} is a {kind} array; save a full matrix of numbers")
        _check_size(path, shape, 1, DEFLATION)
        return _matlab_vector(Stored.of(loadmat(str(path), variable_names=[name])[name]))

    not_numbers = ("cell", "struct", "object", "char", "sparse", "function", "opaque", "unknown")
    return {
        name: Member(
            shape,
            partial(whole, name, shape, kind),
            kind not in not_numbers and math.prod(shape) > 1,
        )
        for name, shape, kind in whosmat(str(path))
    }


def _matlab_vector(stored: Stored) -> Stored:
    """MATLAB has no arrays of one axis: 1 × n stands for n samples."""
    if len(stored.shape) == 2 and stored.shape[0] == 1:
        return Stored.of(stored.rows(slice(0, 1))[0])
    return stored


def safetensors(path: Path) -> Members:
    import ml_dtypes  # noqa: F401  (it teaches numpy bfloat16)
    from safetensors import safe_open

    def rows(name: str, some: slice) -> Array:
        with safe_open(
            path, "numpy"
        ) as file:  # anew for each stretch, so that its pages are let go
            return np.asarray(file.get_slice(name)[some], np.float64)

    def stored(name: str, shape: tuple[int, ...]) -> Stored:
        return Stored(shape, np.dtype(float), partial(rows, name))

    with safe_open(path, "numpy") as file:
        names = file.keys()
        shapes = {name: tuple(file.get_slice(name).get_shape()) for name in names}
    return {
        name: Member(s, partial(stored, name, s), math.prod(s) > 1) for name, s in shapes.items()
    }


def hdf5(path: Path) -> Members:
    """netCDF-4 and MATLAB 7.3 too. Links to other files are not followed."""
    try:
        import h5py
    except ImportError:
        raise InputError(f"{path} needs h5py: {how_to_install('hdf5')}") from None
    members: Members = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            shape = item.shape[:: -1 if "MATLAB_class" in item.attrs else 1] if item.shape else ()
            is_data = item.dtype.kind in "biufcV" and math.prod(shape) > 1 and not item.is_scale
            members[name] = Member(shape, partial(_dataset, path, name, item), is_data)

    h5py.File(path, "r", locking=False).visititems(visit)
    return members


def _dataset(path: Path, name: str, item: Any) -> Stored:
    if item.external or item.is_virtual:
        raise InputError(f"{path}: {name!r} lies in other files; give the path of one of those")
    if not item.shape or not item.size:
        raise InputError(f"{path}: {name!r} is empty; choose another with the option `array`")
    if item.chunks:
        chunks = math.prod(math.ceil(a / b) for a, b in zip(item.shape, item.chunks, strict=True))
        is_written = item.id.get_num_chunks() >= chunks
    else:
        is_written = item.id.get_storage_size() >= item.nbytes
    if not is_written:  # it would read as its fill value, which is 0 by default
        raise ValueError(f"parts of {name!r}, of shape {item.shape}, were never written")
    if "MATLAB_class" in item.attrs:  # its axes are stored in reverse
        return _matlab_vector(Stored(item.shape[::-1], item.dtype, lambda some: item[..., some].T))
    return _unpacked(Stored.of(item), item.attrs)


def netcdf3(path: Path) -> Members:
    from scipy.io import netcdf_file

    def stored(variable: Any) -> Stored:
        return _unpacked(Stored.of(variable.data), variable._attributes)

    with netcdf_file(path, mmap=False) as file:
        return {
            name: Member(
                v.shape, partial(stored, v), name not in file.dimensions and v.data.size > 1
            )
            for name, v in file.variables.items()
        }


def _unpacked(stored: Stored, attributes: Mapping[str, Any]) -> Stored:
    """By the CF conventions: a declared fill value is a gap, and the rest are scaled and moved."""
    fills = [np.ravel(attributes[n]) for n in ("_FillValue", "missing_value") if n in attributes]
    factor, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    if stored.dtype.kind not in "iuf" or not (fills or factor != 1 or offset != 0):
        return stored

    def rows(some: slice) -> Array:
        packed = stored.rows(some)
        is_gap = np.isin(packed, np.concatenate([[], *fills]).astype(packed.dtype))
        return np.where(is_gap, np.nan, packed.astype(np.float64) * factor + offset)

    return replace(stored, rows=rows)


def _check_size(path: Path, shape: tuple[int, ...], itemsize: int, deflation: int) -> None:
    """For formats that can only be read whole. It spends no memory on a header that lies."""
    if (values := math.prod(shape) * math.ceil(itemsize / 8)) > MAX_VALUES:
        raise InputError(
            f"{path} is over the limit of {MAX_VALUES:,} values; save it as .npy or HDF5"
        )
    if values > deflation * path.stat().st_size:
        raise ValueError(f"its header promises {values:,} values, which it is too small to hold")
