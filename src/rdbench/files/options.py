"""The options of a data file. What is not given is worked out from the file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat, PositiveInt

from ..interface import InputError, Spec
from .fields import listed

MAX_VALUES = 1 << 29  # 4 GiB in float64: of a larger file, a sample is read
SAMPLE_VALUES = 1 << 25  # in such a sample, which is more than a usual budget passes over


def numbers(value: Any) -> Any:
    """A list, one number, or numbers with commas between them."""
    return value.split(",") if isinstance(value, str) else listed(value)


def _sides(value: Any) -> Any:
    sides = numbers(value.replace("x", ",") if isinstance(value, str) else value)
    if not sides or not all(
        (str(side).strip().isdecimal() and int(side)) or str(side).strip() == "-1" for side in sides
    ):
        raise InputError(f"should be lengths such as 8,8, with -1 for a whole axis, not {value!r}")
    return [int(side) for side in sides]


def _tile(value: Any) -> Any:
    return value if value is None or (isinstance(value, str) and value == "auto") else _sides(value)


def _fill(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == "none"):
        return value
    return [float(each) for each in numbers(value)]


Columns = Annotated[list[NonNegativeInt | str], BeforeValidator(listed)] | None
Fill = Annotated[list[float] | Literal["none"] | None, BeforeValidator(_fill)]


class Reading(Spec):
    columns: Columns = None
    array: str | None = Field(default=None, coerce_numbers_to_str=True)
    missing: Literal["refuse", "drop"] = "refuse"
    fill: Fill = None
    row_length: PositiveInt | None = Field(default=None, alias="dim")
    array_shape: Annotated[list[int], BeforeValidator(_sides)] | None = Field(
        default=None, alias="shape"
    )
    tile: Annotated[list[int] | Literal["auto"] | None, BeforeValidator(_tile)] = None
    groups: NonNegativeInt | str | None = None
    header: bool | None = None
    skip: NonNegativeInt = 0
    delimiter: Annotated[str, Field(pattern=r"^([ -~\t]|tab|space)$")] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    transpose: bool = False

    def fraction(self, values: int) -> float:
        """How much to read of a file with so many values."""
        return 1.0 if values <= self.most_values else SAMPLE_VALUES / values

    @property
    def most_values(self) -> int:
        return MAX_VALUES


Scale = Literal["none", "standard"] | Annotated[list[PositiveFloat], BeforeValidator(numbers)]
