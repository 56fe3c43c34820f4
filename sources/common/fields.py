"""Field types that a source's entry resolves against the registry that it stands in."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from rdbench.base.function_ref import FunctionRef
from rdbench.interface import InputError, Source

MAX_DIM = 4096  # of a synthetic source, whose samples are all drawn in memory


def local_file(value: Any, info: ValidationInfo) -> Path:
    assert info.context
    if not isinstance(value, str | Path):
        raise InputError(f"should be a file's path, not {value!r}")
    path: Path = (info.context.folder / Path(value).expanduser()).resolve()
    if path.is_dir():
        raise InputError(
            f"{path} is a folder; give one data file, or for images a source of `kind: patches`"
        )
    if not path.is_file():
        raise InputError(f"no such file: {path}; check the path")
    return path


def _function(value: Any, info: ValidationInfo) -> FunctionRef:
    assert info.context
    return FunctionRef.parse(str(value), info.context.folder)


def part(value: Any, info: ValidationInfo) -> Source:
    """Another source, by name or by definition."""
    assert info.context
    source: Source = info.context.source(value)
    return source


def listed(value: Any) -> Any:
    """A single value stands for a list of one."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]


LocalFile = Annotated[Path, PlainValidator(local_file)]
Function = Annotated[FunctionRef, PlainValidator(_function)]
Dimension = Annotated[int, Field(ge=1, le=MAX_DIM)]
Vector = Annotated[list[float], Field(min_length=1, max_length=MAX_DIM), BeforeValidator(listed)]
