"""Field types that a source's entry resolves against the registry that it stands in."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from rdbench.base.function_ref import FunctionRef
from rdbench.files.fields import listed, local_file
from rdbench.interface import Source

MAX_DIM = 4096  # of a synthetic source, whose samples are all drawn in memory


def _function(value: Any, info: ValidationInfo) -> FunctionRef:
    assert info.context
    return FunctionRef.parse(str(value), info.context.folder)


def part(value: Any, info: ValidationInfo) -> Source:
    """Another source, by name or by definition."""
    assert info.context
    source: Source = info.context.source(value)
    return source


LocalFile = Annotated[Path, PlainValidator(local_file)]
Function = Annotated[FunctionRef, PlainValidator(_function)]
Dimension = Annotated[int, Field(ge=1, le=MAX_DIM)]
Vector = Annotated[list[float], Field(min_length=1, max_length=MAX_DIM), BeforeValidator(listed)]
