"""What makes two sources the same, for a record's key."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import InputError, Source, Spec
from .code_digests import text_digest
from .digests import digest, digest_file
from .function_ref import FunctionRef


def source_key(source: Source) -> str:
    """A digest of all that defines a source's numbers. Files count by content, not by path."""
    return digest(_identity(source))


def _identity(value: Any) -> Any:
    match value:
        case Spec():
            fields = type(value).model_fields
            return {
                name: _identity(item)
                for name, field in fields.items()
                if name not in value.notes
                and not _same(item := getattr(value, name), field.default)
            }
        case Path():
            if not value.is_file():
                raise InputError(f"{value} is missing")
            return digest_file(value)
        case FunctionRef():
            return text_digest(value)
        case np.ndarray():
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case list() | tuple():
            return [_identity(item) for item in value]
    return value


def _same(value: Any, default: Any) -> bool:
    """Defaults are left out of a key, so that a new option does not outdate every record."""
    return isinstance(value, str | int | float | None) and bool(value == default)
