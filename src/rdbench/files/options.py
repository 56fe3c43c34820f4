"""The options of a data file. What is not given is worked out from the file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat, PositiveInt

from ..interface import Spec
from .fields import listed

MAX_VALUES = 1 << 29  # 4 GiB in float64: of a larger file, a sample is read
SAMPLE_VALUES = 1 << 25  # in such a sample, which is more than a usual budget passes over


def numbers(value: Any) -> Any:
    """A list, one number, or numbers with commas between them."""
    return value.split(",") if isinstance(value, str) else listed(value)


class Reading(Spec):
    columns: Annotated[list[NonNegativeInt | str], BeforeValidator(listed)] | None = None
    array: str | None = Field(default=None, coerce_numbers_to_str=True)
    missing: Literal["refuse", "drop"] = "refuse"
    fill: Annotated[list[float], BeforeValidator(numbers)] | None = None
    row_length: PositiveInt | None = Field(default=None, alias="dim")
    header: bool | None = None
    skip: NonNegativeInt = 0
    delimiter: Annotated[str, Field(pattern=r"^(.|tab|space)$")] | None = None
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
