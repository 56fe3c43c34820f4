"""netCDF variables. netCDF4-python applies the conventions: fills, ranges, signs and scales."""

import mmap
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.number_types import to_numpy
from ..interface import Array
from .arrays import Box, Member, Members, Stored
from .errors import Damaged

CONVENTIONS = {
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("_Unsigned", "scale_factor", "add_offset", "DIMENSION_LIST"),
}
SMALL = 1 << 24  # bytes


def classic(path: Path) -> Members:
    """CDF-1, CDF-2 and CDF-5. netCDF-4 is HDF5."""
    from netCDF4 import Dataset

    with Dataset(path) as file:
        _check_whole(path, file)
        return {
            name: Member(
                v.shape,
                partial(variable, path, name),
                name not in file.dimensions and v.size > 1 and v.dtype.kind != "S",
            )
            for name, v in file.variables.items()
        }


def variable(path: Path, name: str) -> Stored:
    from netCDF4 import Dataset

    file = Dataset(path)
    found = file[name]

    def read(box: Box, _open: Any = file) -> Array:
        with warnings.catch_warnings(action="ignore"):  # that a fill of another type is ignored
            return to_numpy(found[box])

    return Stored(found.shape, np.dtype(found.dtype), read)


def _check_whole(path: Path, file: Any) -> None:
    """Past the end of a file the library reads zeros. In memory it stops, or meets our padding."""
    from netCDF4 import Dataset

    def last_values(dataset: Any) -> list[bytes]:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        return [v[(-1,) * v.ndim].tobytes() for v in dataset.variables.values() if v.size]

    with path.open("rb") as stream:
        is_small = path.stat().st_size < SMALL  # the library reads ahead of the header
        content = (
            stream.read() + b"\x55" * 8192
            if is_small
            else mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ)
        )
    try:
        with Dataset("copy", memory=content) as copy:
            is_whole = last_values(copy) == last_values(file)
    except (RuntimeError, OSError):
        is_whole = False
    if not is_whole:
        raise Damaged("it ends before its last values")
