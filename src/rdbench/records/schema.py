"""The record of a run, and that of a pair of bounds. docs/records.md describes each field."""

from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    PrivateAttr,
    model_validator,
)

from ..base.commits import COMMIT
from ..base.units import Unit, Units
from ..identity.digests import digest, digest_file
from ..identity.runs import Task, stem
from ..numerics.distortions import units_of
from ..registry.entries import Budget, WebAddress
from ..scoring.score import Score
from .provenance import Origin, RecordFile

FORMAT = 5
CREDIT_LENGTH = 200
SCORE_FIELDS = tuple(field.name for field in fields(Score))
FAULTS = ("failed", "timeout", "invalid")

Status = Literal["ok", "failed", "timeout", "invalid", "unsupported"]
Kind = Literal["certified", "estimated"]
Commit = Annotated[str, Field(pattern=COMMIT)]
Method = Literal["dual", "neural"]
FLAGS = {
    "saturated": (
        "the rate is near log n, the most that n atoms can carry; raise n, or use mixture or tree"
    ),
    "self-reported": "the rate is reported by the solver, and the judge cannot check it",
    "crossed": "lower is above upper; estimates from different rows can cross by chance",
    "far-apart": "the bounds are too far apart to say much; from m rows, lower cannot pass log m",
    "stalled": "the solver stopped giving solutions; its last one is ranked",
    "partial": "the channel's last step came late, so an earlier copy of it is scored",
    "contended": "other work took the run's processors; the same command runs it again",
    "leak": "it copies held-out rows or does too well on them, so it may have seen them",
    "unconverged": "one constant has less distortion, at rate 0; do not take this for R(D)",
}


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Machine(Frozen):
    cpu: str
    cores: int
    system: str
    gpu: str | None = None


class TracePoint(Frozen):
    steps: int
    seconds: float
    objective: float
    gap: float | None


class LogEntry(Frozen):
    """Its other fields are the solver's own figures. One that was not finite is None."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    steps: int
    seconds: float

    @property
    def figures(self) -> dict[str, float | None]:
        return self.__pydantic_extra__


class SolutionFile(Frozen):
    kind: str
    size: int
    sha256: str = Field(pattern=r"^[0-9a-f]+$")
    url: WebAddress | None = None


class Stamped(Frozen):
    """What is stored about a task, whether it is a run or a pair of bounds."""

    format: int
    key: str = Field(pattern=r"^[0-9a-f]{64}$")
    created: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))

    source: str
    source_key: str
    rows_key: str | None = None
    source_code: str | None = None
    dim: PositiveInt
    metric: str
    lam: PositiveFloat
    seed: int
    samples: int
    budget: Budget

    judge: int
    machine: Machine
    versions: dict[str, str]
    commit: Commit | None = None

    _file: RecordFile | None = PrivateAttr(default=None)

    @property
    def file(self) -> RecordFile | None:
        """Where it is stored. This is no field, so a record cannot claim it."""
        return self._file

    @property
    def origin(self) -> Origin | None:
        return self._file.origin if self._file else None

    @property
    def is_pending(self) -> bool:
        """Whether its writer was stopped before the solution's file had its name."""
        return bool(self._file and self._file.pending.is_file())

    def stored_as(self, file: RecordFile) -> None:
        self._file = file

    def units(self, name: Unit) -> Units:
        return units_of(name, self.metric, self.dim)


class Record(Stamped):
    solver: str
    by: str | None = Field(default=None, max_length=CREDIT_LENGTH)
    link: WebAddress | None = None
    solver_key: str | None
    solver_commit: Commit | None = None
    modules: dict[str, str] = Field(default_factory=dict)
    params: dict[str, Any]
    overrides: dict[str, Any] | None = None
    requested: AwareDatetime | None = None

    status: Status
    reason: str | None = None
    missing: str | None = None
    steps: int | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    waiting_seconds: float | None = None
    peak_memory: int | None = None
    peak_gpu_memory: int | None = None

    objective: float | None = None
    objective_se: float | None = None
    train_objective: float | None = None
    rate: float | None = None
    distortion: float | None = None
    gap: float | None = None
    gap_se: float | None = None
    estimator: str | None = None
    flags: list[str] = Field(default_factory=list)
    blocks: list[float] = Field(default_factory=list)
    block_sizes: list[PositiveInt] = Field(default_factory=list)
    psnr: float | None = None
    trace: list[TracePoint] = Field(default_factory=list)
    log: list[LogEntry] = Field(default_factory=list)
    solution: SolutionFile | None = None

    device: str | None = None
    threads: int | None = None

    @property
    def stem(self) -> str:
        return stem(self.source, self.lam, self.solver, self.seed, self.key)

    @model_validator(mode="after")
    def _scored(self) -> Self:
        scores = (self.objective, self.objective_se, self.rate, self.distortion)
        if self.status == "ok" and None in scores:
            raise ValueError("its scores are missing")
        if (self.gap is None) != (self.gap_se is None):
            raise ValueError("it has only one of gap and gap_se")
        if len(self.blocks) != len(self.block_sizes):
            raise ValueError("its blocks and their sizes differ in number")
        return self

    @property
    def task(self) -> Task:
        return Task(self.source, self.lam, self.samples, self.source_key, self.rows_key or "")

    @property
    def score(self) -> Score:
        """Ask for it only if the status is `ok`. Then none of its figures is missing."""
        assert self.status == "ok"
        return Score(**{name: getattr(self, name) for name in SCORE_FIELDS})

    @property
    def solution_path(self) -> Path | None:
        """The file of its solution, if that lies beside its own."""
        if not self.file:
            return None
        path = self.file.pending if self.is_pending else self.file.path.with_suffix(".npz")
        return path if path.is_file() else None

    @property
    def solution_place(self) -> str | None:
        """The path of its solution, or else the URL."""
        path = self.solution_path
        return str(path) if path else (self.solution.url if self.solution else None)

    @property
    def is_pending(self) -> bool:
        if not (self.solution and self.file and super().is_pending):
            return False
        return digest_file(self.file.pending) == self.solution.sha256

    @property
    def has_solution(self) -> bool:
        """Whether anyone can score it again."""
        return self.solution is not None and bool(self.solution.url or self.solution_path)

    @property
    def logged(self) -> dict[str, float | None]:
        """The last value of each of the solver's own figures."""
        return {name: value for entry in self.log for name, value in entry.figures.items()}

    @property
    def last_asked(self) -> datetime:
        return self.requested or self.created

    @property
    def entrant(self) -> tuple[str, str]:
        return self.solver, digest(self.params)

    @property
    def hardware(self) -> tuple[str, int | None, str | None]:
        """What must be the same, for times to be comparable."""
        return self.machine.cpu, self.threads, self.machine.gpu


class Bound(Stamped):
    method: Method
    lower: float
    lower_se: float
    lower_kind: Kind
    upper: float
    upper_se: float
    upper_kind: Kind
    upper_solver: str
    train_objective: float | None
    train_objective_kind: Kind | None
    search: Literal["exhaustive", "local"]
    flags: list[str]
