"""HDF5, with netCDF-4 and MATLAB 7.3. Links to other files are not followed."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base.machine import how_to_install
from ..interface import InputError
from . import netcdf
from .arrays import Member, Members, Stored
from .containers import matlab_vector


def hdf5(path: Path) -> Members:
    try:
        import h5py
    except ImportError:
        raise InputError(f"{path} needs h5py: {how_to_install('hdf5')}") from None
    members: Members = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset):
            return
        shape = item.shape or ()
        is_data = item.dtype.kind in "biufcV" and math.prod(shape) > 1 and not item.is_scale
        is_reversed = _is_reversed(item)
        member = Member(shape[::-1] if is_reversed else shape, partial(_dataset, path, name, item))
        if _octave_type(item):  # it is known by its variable's name
            members[name.removesuffix("/value")] = replace(member, is_data=is_data and is_reversed)
        members[name] = replace(member, is_data=is_data and not _is_octave_s(item))

    h5py.File(path, "r", locking=False).visititems(visit)
    return members


def _octave_type(item: Any) -> str | None:
    """Octave stores a variable as a group, with its `type` and its `value`."""
    if "OCTAVE_NEW_FORMAT" not in item.parent.attrs or not item.name.endswith("/value"):
        return None
    return bytes(item.parent["type"][()]).decode(errors="replace").strip("\0")


def _is_octave_s(item: Any) -> bool:
    """A variable, or a part of one, such as the indices of a sparse matrix."""
    return any("OCTAVE_NEW_FORMAT" in group.attrs for group in (item.parent, item.parent.parent))


def _is_reversed(item: Any) -> bool:
    """MATLAB and Octave store a matrix's axes in reverse."""
    return "MATLAB_class" in item.attrs or (_octave_type(item) or "").endswith("matrix")


def _dataset(path: Path, name: str, item: Any) -> Stored:
    if _is_octave_s(item) and (not _is_reversed(item) or "OCTAVE_EMPTY_MATRIX" in item.attrs):
        raise InputError(f"{path}: {name!r} is no full matrix of Octave's; save one that is")
    if item.external or item.is_virtual:
        raise InputError(f"{path}: {name!r} lies in other files; give the path of one of those")
    if not item.shape or not item.size or not item.id.get_storage_size():
        raise InputError(f"{path}: {name!r} is empty or was never written; choose another `array`")
    if item.dtype.kind in "iuf" and netcdf.CONVENTIONS & set(item.attrs):
        is_declared = "_FillValue" in item.attrs or item.fillvalue
        remark = None if is_declared else _unwritten(path, name, item)
        return replace(netcdf.variable(path, name), remark=remark)
    _check_filters(path, item)
    remark = _unwritten(path, name, item)
    if _is_reversed(item):
        return matlab_vector(Stored(item.shape[::-1], item.dtype, lambda box: item[box[::-1]].T))
    return Stored.of(item, remark)


def _unwritten(path: Path, name: str, item: Any) -> str | None:
    """Chunks that were never written read as the fill value, which is 0 if none is declared."""
    from h5py.h5d import FILL_VALUE_USER_DEFINED

    counts = (math.ceil(a / b) for a, b in zip(item.shape, item.chunks or (), strict=False))
    if not item.chunks or item.id.get_num_chunks() >= math.prod(counts):
        return None
    if item.id.get_create_plist().fill_value_defined() != FILL_VALUE_USER_DEFINED:
        raise InputError(
            f"{path}: parts of {name!r} were never written, and it declares no fill value; write "
            "them, or save the written rows alone"
        )
    return f"parts that were never written have the fill value {item.fillvalue}"


def _check_filters(path: Path, item: Any) -> None:
    from h5py.h5z import filter_avail

    properties = item.id.get_create_plist()
    for code, *_ in map(properties.get_filter, range(properties.get_nfilters())):
        if not filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")  # which registers the usual filters
        if not filter_avail(code):
            raise InputError(
                f"{path} is compressed with the HDF5 filter {code}, which is not installed; run "
                "`pip install hdf5plugin`, or save it with gzip"
            )
