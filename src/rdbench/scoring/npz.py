"""Reading an .npz file that anyone may have made: first what it claims to hold, then the arrays.

numpy.load cannot tell an array's size before it has allocated that much.
"""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from dataclasses import dataclass

import numpy as np

from ..interface import Array

MAX_ARRAYS = 5000
MAX_HEADER = 4096  # bytes
DIRECTORY_ENTRY = b"PK\x01\x02"  # how each entry of a zip file's directory starts
# What zipfile, zlib and numpy's parser of headers raise for a damaged file.
DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class Header:
    member: zipfile.ZipInfo
    count: int
    """The number of the array's values."""
    bytes: int


def headers(archive: zipfile.ZipFile) -> dict[str, Header]:
    """Each array's size, by its name. Hardly anything is unpacked for that."""
    members = archive.infolist()
    if len(members) > MAX_ARRAYS:
        raise ValueError(f"it has {len(members):,} arrays, over the limit of {MAX_ARRAYS:,}")
    found: dict[str, Header] = {}
    for member in members:
        name = member.filename.removesuffix(".npy")
        if DIRECTORY_ENTRY in member.extra + member.comment:  # zipfile would skip that array
            raise ValueError("its list of arrays is damaged")
        if name in found:
            raise ValueError(f"it has two arrays named {name!r}")
        found[name] = _header(archive, member, name)
    return found


def read(archive: zipfile.ZipFile, header: Header) -> Array:
    with archive.open(header.member) as file, warnings.catch_warnings(action="ignore"):
        return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def _header(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Header:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name!r} is compressed in a way that numpy does not use")
    with archive.open(member) as file:
        start = io.BytesIO(file.read(MAX_HEADER))
    with warnings.catch_warnings(action="ignore"):  # of headers that Python 2 wrote
        if np.lib.format.read_magic(start) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(start)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(start)
    if dtype.kind not in "biufSU" or not dtype.itemsize:
        raise ValueError(f"{name!r} is not an array of real numbers: its type is {dtype.name}")
    count = math.prod(shape)
    if min(shape, default=0) < 0 or start.tell() + count * dtype.itemsize != member.file_size:
        raise ValueError(f"{name!r} does not have the size that its shape needs")
    return Header(member, count, count * dtype.itemsize)
