"""Which reader a file goes to, and which of its arrays is meant."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rdbench.base.decoding import NotText
from rdbench.base.escaping import printable
from rdbench.interface import InputError, unknown

from . import containers, vectors
from .arrays import Stored, array_sheet
from .columns import Column, Numbers, Sheet, some
from .containers import Members
from .options import Reading
from .text.delimited import text_sheet
from .text.workbook import workbook_sheet

CONTAINERS: dict[str, Callable[[Path], Members]] = {
    ".npz": containers.npz,
    ".h5": containers.hdf5,
    ".mat": containers.matlab,
    ".nc": containers.netcdf3,
    ".safetensors": containers.safetensors,
}
ALIASES = {".hdf5": ".h5", ".hdf": ".h5", ".nc4": ".h5", ".pq": ".parquet", ".xlsm": ".xlsx"}
MAGIC = {
    **{b"\x93NUMPY": ".npy", b"PAR1\x15": ".parquet", b"\x89HDF\r\n": ".h5", b"MATLAB 7.3": ".h5"},
    **{b"MATLAB 5": ".mat", b"CDF\x01": ".nc", b"CDF\x02": ".nc"},
}
NEVER_READ = {
    (".pkl", ".pickle", ".joblib"): "loading a pickle can run any code; save its array as .npy",
    (".pt", ".pth", ".ckpt"): "loading a pickle can run any code; save it as .safetensors or .npy",
    (".xls", ".ods"): "save it as .xlsx or CSV",
    (".json", ".jsonl"): "save it as CSV, Parquet or .npy",
    (".gz", ".bz2", ".xz", ".zst", ".zip", ".tar"): "unpack it first",
}
BINARY = {".npy", ".parquet", ".xlsx", *vectors.VECS, *vectors.RAW, *CONTAINERS}


def kind_of(path: Path) -> str:
    """The usual suffix of the file's format. Its first bytes count before its name."""
    with path.open("rb") as file:
        head, suffix = file.read(16), path.suffix.lower()
    by_magic = (kind for magic, kind in MAGIC.items() if head.startswith(magic))
    return next(by_magic, ALIASES.get(suffix, suffix))


def array_names(path: Path) -> list[str]:
    """Of a file that can hold several; none for any other."""
    with _blaming(path, kind := kind_of(path)):
        return list(CONTAINERS[kind](path)) if kind in CONTAINERS else []


def open_sheet(path: Path, options: Reading) -> Sheet:
    kind = kind_of(path)
    for suffixes, remedy in NEVER_READ.items():
        if kind in suffixes:
            raise InputError(f"{path}: {kind} files are not read: {remedy}")
    if kind not in BINARY:
        return _text_or_raw(path, options)
    if options.row_length and kind not in vectors.RAW:
        raise InputError(f"{path} says its own shape; the option `dim` is for raw floats")
    with _blaming(path, kind):
        sheet = _binary(path, kind, options)

    def read(used: list[Column]) -> Numbers:
        with _blaming(path, kind):
            return sheet.read(used)

    return replace(sheet, read=read)


def _text_or_raw(path: Path, options: Reading) -> Sheet:
    try:
        sheet = text_sheet(path, options)
    except InputError as error:
        if options.row_length:
            return array_sheet(path, vectors.raw(path, options.row_length), options)
        if not isinstance(error, NotText) or options.encoding:
            raise
        raise InputError(
            f"{path} is not a text file, nor named as one of {', '.join(sorted(BINARY))}; if it "
            "holds raw floats, set the option `dim` to the values in a row"
        ) from None
    if options.row_length:
        raise InputError(f"{path} is a table of text; the option `dim` is for raw floats")
    return sheet


def _binary(path: Path, kind: str, options: Reading) -> Sheet:
    if kind == ".parquet":
        from .parquet import parquet_sheet

        return parquet_sheet(path, options)
    if kind == ".xlsx":
        return workbook_sheet(path, options)
    if kind in CONTAINERS:
        stored = _chosen(path, CONTAINERS[kind](path), options.array)
    elif kind in vectors.RAW:
        stored = vectors.raw(path, options.row_length)
    else:
        stored = vectors.npy(path) if kind == ".npy" else vectors.vecs(path)
    return array_sheet(path, stored, options)


def _chosen(path: Path, members: Members, name: str | None) -> Stored:
    if name is not None:
        if (member := members.get(name) or members.get(name.lstrip("/"))) is None:
            raise unknown(f"array of {path.name}:", name, map(printable, members))
        return member.open()
    listing = {n: f"{printable(n)} {m.shape or ''}".strip() for n, m in members.items()}
    data = [name for name, member in members.items() if member.is_data]
    if len(data) != 1:
        held = some([listing[name] for name in data or members]) or "nothing"
        raise InputError(f"{path} holds {held}; choose one with the option `array`")
    others = some([text for name, text in listing.items() if name != data[0]])
    remark = f"read the array {data[0]!r} and not {others}" if others else None
    return replace(members[data[0]].open(), remark=remark)


@contextmanager
def _blaming(path: Path, kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and most have no common base."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        cause = printable(str(error).partition("\n")[0][:200]) or type(error).__name__
        raise InputError(f"{path} is not a whole {kind} file ({cause}); save it again") from None
