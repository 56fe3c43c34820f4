"""Files of several named arrays, each opened by the library that is made for it."""

import json
import math
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ..base.number_types import type_named
from ..interface import InputError
from .arrays import Member, Members, Stored, check_size
from .errors import Damaged
from .folders import shards_of
from .sparse import dense
from .vectors import npy_header, with_bfloat16

DEFLATION = 1040  # the most by which zlib can shrink anything
TENSOR_TYPES = {
    **{f"{kind}{bits}": f"<{kind.lower()}{bits // 8}" for kind in "FIU" for bits in (16, 32, 64)},
    **{"I8": "i1", "U8": "u1", "BOOL": "?", "C64": "<c8", "BF16": "bfloat16"},
    **{"F8_E4M3": "float8_e4m3fn", "F8_E5M2": "float8_e5m2", "F8_E8M0": "float8_e8m0fnu"},
    **{"F8_E4M3FNUZ": "float8_e4m3fnuz", "F8_E5M2FNUZ": "float8_e5m2fnuz"},
}


def npz(path: Path) -> Members:
    """numpy's arrays, or the parts of one of scipy's sparse matrices."""

    def whole(name: str) -> Stored:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            shape, _, dtype = npy_header(file, path)
            _check_header(path, (*shape, math.ceil(dtype.itemsize / 8)))
            file.seek(0)
            return with_bfloat16(Stored.of(np.lib.format.read_array(file, allow_pickle=False)))

    def shape_of(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
        with suppress(Exception), archive.open(name) as file:  # opening it will name the fault
            return tuple(npy_header(file, path)[0])
        return ()

    def sparse() -> Stored:
        from scipy.sparse import load_npz

        check_size(path, tuple(whole("shape.npy").whole().tolist()))
        return dense(path, load_npz(path))

    with zipfile.ZipFile(path) as archive:
        names = {name.removesuffix(".npy"): name for name in archive.namelist()}
        shapes = {key: shape_of(archive, name) for key, name in names.items()}
    is_sparse = {"format", "shape", "data"} < set(names)
    parts = {
        key: Member(shapes[key], partial(whole, name), not is_sparse) for key, name in names.items()
    }
    return parts | {"matrix": Member((), sparse)} if is_sparse else parts


def matlab(path: Path) -> Members:
    """Versions 4 to 7. Version 7.3 is HDF5."""
    from scipy.io import loadmat, whosmat

    def whole(name: str, shape: tuple[int, ...], kind: str) -> Stored:
        if kind in not_numbers:
            raise InputError(f"{path}: {name!r} is a {kind} array; save a matrix of numbers")
        (check_size if kind == "sparse" else _check_header)(path, shape)
        found = loadmat(str(path), variable_names=[name])[name]
        return matlab_vector(dense(path, found) if hasattr(found, "tocsr") else Stored.of(found))

    not_numbers = ("cell", "struct", "object", "char", "function", "opaque", "unknown")
    listed = whosmat(str(path))
    data = {name: kind for name, s, kind in listed if kind not in not_numbers and math.prod(s) > 1}
    chosen = [name for name, kind in data.items() if kind != "sparse"] or list(data)
    return {n: Member(s, partial(whole, n, s, kind), n in chosen) for n, s, kind in listed}


def matlab_vector(stored: Stored) -> Stored:
    """MATLAB has no arrays of one axis: 1 × n stands for n samples."""
    if len(stored.shape) == 2 and stored.shape[0] == 1:
        return Stored.of(stored.whole()[0])
    return stored


def safetensors(path: Path) -> Members:
    """The library checks the file. It cannot give fp8 to numpy, so the bytes are read here."""
    from safetensors import safe_open

    def stored(name: str) -> Stored:
        tensor = header[name]
        dtype = TENSOR_TYPES.get(tensor["dtype"])
        if dtype is None:
            raise InputError(f"{path}: the type {tensor['dtype']} is not read; save it as float32")
        offset = 8 + length + tensor["data_offsets"][0]
        return Stored.flat(path, offset, tuple(tensor["shape"]), type_named(dtype))

    with safe_open(path, "numpy") as checked, path.open("rb") as file:
        length = int.from_bytes(file.read(8), "little")
        header = json.loads(file.read(length))
        shapes = {name: tuple(header[name]["shape"]) for name in checked.keys()}  # noqa: SIM118
    return {name: Member(s, partial(stored, name), math.prod(s) > 1) for name, s in shapes.items()}


def sharded_model(index: Path) -> Members:
    """A shard is opened only for its own tensors, so the others need not be there."""

    def stored(name: str, shard: Path) -> Stored:
        if not shard.is_file():
            raise InputError(f"{name!r} is in {shard}, which is missing; download it")
        return safetensors(shard)[name].open()

    return {
        name: Member((), partial(stored, name, shard)) for name, shard in shards_of(index).items()
    }


def _check_header(path: Path, shape: tuple[int, ...]) -> None:
    """It spends no memory on a header that is wrong."""
    check_size(path, shape)
    values = math.prod(shape)
    if values > DEFLATION * path.stat().st_size:
        raise Damaged(f"its header promises {values:,} values, which it is too small to hold")
