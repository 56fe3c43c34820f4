"""When two sources have the same definition, and when they yield the same rows."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..base import machine, text_files
from ..base.function_ref import FunctionRef
from ..files.errors import explained
from ..files.folders import all_files
from ..interface import Array, InputError, Source, Spec
from .code import code_digest
from .digests import digest, digest_file

# A synthetic source is identified by this many training rows, since the same code draws them all.
KEY_ROWS = 1000
DIGITS = 7  # so that processors which round differently agree, and one changed row still shows


def source_key(source: Source) -> str:
    """A digest of all that defines a source's numbers. Files count by content, not by path."""
    return digest(_identity(source))


def _identity(value: Any) -> Any:
    match value:
        case Spec():
            identity = {}
            for name, field in type(value).model_fields.items():
                item = getattr(value, name)
                if name not in value.notes and not _same(item, field.default):
                    identity[name] = _identity(item)
            return identity
        case Path():
            if not value.exists():
                raise InputError(f"{value} is missing")
            with explained(value):
                digests = [digest_file(file) for file in all_files(value)]
            return digests[0] if len(digests) == 1 else digests
        case bytes():
            return hashlib.sha256(value).hexdigest()
        case FunctionRef():
            return code_digest(value)
        case np.ndarray():
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case list() | tuple():
            return [_identity(item) for item in value]
    return value


def is_defined_by_code(value: Any) -> bool:
    if isinstance(value, Spec):
        return is_defined_by_code([getattr(value, name) for name in type(value).model_fields])
    if isinstance(value, list | tuple):
        return any(map(is_defined_by_code, value))
    return isinstance(value, FunctionRef)


def _same(value: Any, default: Any) -> bool:
    """Defaults are left out of a key, so that a new option does not outdate every record."""
    return isinstance(value, str | int | float | None) and bool(value == default)


def rows_key(source: Source) -> str:
    """A digest of the training rows, the held-out rows and their units."""
    train = source.train(0, KEY_ROWS if source.default_samples else None)
    units = source.units()
    tables = [train, source.test()] + ([] if units is None else [units[:, None]])
    return digest([source.distortion, *map(_summary, tables)])[:16]


def _summary(x: Array) -> list[str]:
    """The shape, and random sums of the values. RandomState's stream never changes."""
    rng = np.random.RandomState(0)
    by_row = x @ rng.standard_normal(x.shape[1])
    varying = (by_row - by_row[0]) @ rng.standard_normal(len(x))
    return [str(x.shape), f"{by_row[0]:.{DIGITS}g}", f"{varying:.{DIGITS}g}"]


@cache
def source_code() -> str:
    """A digest of what turns a dataset's files into rows. While it stands, so do the rows."""
    files = [Path(text_files.__file__)]
    for package in ("rdbench.sources", "rdbench.files"):
        spec = find_spec(package)
        assert spec and spec.origin
        files += sorted(Path(spec.origin).parent.rglob("*.py"))
    libraries = map(machine.version, ("numpy", "pillow", "pyarrow", "scikit-learn"))
    return digest([*map(digest_file, files), *libraries])[:16]
