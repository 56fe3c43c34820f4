"""Validators for the fields of a registry that name files or list values."""

from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from ..interface import InputError


def local_file(value: Any, info: ValidationInfo) -> Path:
    assert info.context
    if not isinstance(value, str | Path):
        raise InputError(f"should be a file's path, not {value!r}")
    path: Path = (info.context.folder / Path(value).expanduser()).resolve()
    if not path.exists():
        raise InputError(f"no such file: {path}; check the path")
    return path


def listed(value: Any) -> Any:
    """A single value stands for a list of one."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]
