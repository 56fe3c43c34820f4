"""What a registry says of a solver and of a suite. A source's class is its own entry."""

import operator
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationError,
)

from ..base.downloads import LONGEST_ADDRESS, WEB_ADDRESS
from ..interface import InputError, Spec

T = TypeVar("T")
S = TypeVar("S", bound=Spec)

WebAddress = Annotated[str, Field(pattern=WEB_ADDRESS, max_length=LONGEST_ADDRESS)]
Several = Annotated[
    list[T], Field(min_length=1), BeforeValidator(lambda v: v if isinstance(v, list) else [v])
]


class SolverEntry(Spec):
    run: str
    params: dict[str, Any] = Field(default_factory=dict)
    description: str = ""
    citation: str = ""
    link: WebAddress | None = None
    """The address of its paper or its code."""
    extra: str = ""
    """The extra of this package that installs the solver's libraries."""
    starts: list[str] | None = None
    """The kinds of solution that it can start from. By default, any."""


class SuiteSolver(Spec):
    """A solver in a suite, run once for each combination of the values in `grid`."""

    name: str
    params: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Several[Any]] = Field(default_factory=dict)


SuiteSolvers = Several[
    Annotated[SuiteSolver, BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)]
]


class SuiteTask(Spec):
    source: str
    lam: Several[PositiveFloat]
    samples: Several[PositiveInt] | None = None
    solvers: SuiteSolvers | None = None
    seeds: PositiveInt | None = None
    seconds: PositiveFloat | None = None


class Suite(Spec):
    tasks: Several[SuiteTask]
    solvers: SuiteSolvers | None = None
    seeds: PositiveInt = 1
    seconds: PositiveFloat | None = None
    steps: PositiveInt | None = None
    version: PositiveInt = 1
    ranked: bool = True
    description: str = ""

    @property
    def size(self) -> int:
        return sum(len(task.lam) * len(task.samples or [None]) for task in self.tasks)


Section = Annotated[dict[str, Any], BeforeValidator(lambda v: {} if v is None else v)]


class Sections(Spec):
    sources: Section = Field(default_factory=dict)
    solvers: Section = Field(default_factory=dict)
    suites: Section = Field(default_factory=dict)
    reported: Section = Field(default_factory=dict)


def validate(model: type[S], entry: Any, place: str, context: Any = None) -> S:
    """`entry` as a `model`, or its first fault in one line."""
    try:
        return model.model_validate(entry, context=context)
    except ValidationError as error:
        fault = error.errors()[0]
    where = ".".join(str(step) for step in fault["loc"])
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "this key is required; add it"
    else:
        wanted = "a mapping of keys to values" if fault["type"] == "model_type" else None
        cause = f"should be {wanted}" if wanted else fault["msg"].removeprefix("Input ")
        cause += f", not {repr(fault['input'])[:60]}"
    raise InputError(": ".join(filter(None, (place, where, cause))))


class Budget(BaseModel):
    """What a solver is given. A solution that was handed in has neither seconds nor steps."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    seconds: float | None = None
    steps: int | None = None
    start: str | None = Field(default=None, pattern="^[0-9a-f]{64}$", exclude_if=operator.not_)
    """The digest of a solution to start from. Work went into it, so it is part of the budget."""

    def __str__(self) -> str:
        start = f" from the start #{self.start[:6]}" if self.start else ""
        if self.seconds:
            return f"{self.seconds:g} s{start}"
        return f"{self.steps:,} steps{start}" if self.steps else "untimed"
