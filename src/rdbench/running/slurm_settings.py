"""The settings file of `--slurm`."""

from pathlib import Path

from pydantic import Field, PositiveFloat, PositiveInt

from ..base import yaml_reader
from ..interface import Spec
from ..registry.entries import validate


class Slurm(Spec):
    """Each worker is one Slurm job, and makes one run at a time."""

    workers: PositiveInt = 1
    cores: PositiveInt = 1
    memory: str = Field("4GB", pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")
    walltime: str = Field("01:00:00", pattern=r"^(\d+-)?\d+(:\d\d){0,2}$")
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    directives: list[str] = Field(default_factory=list)
    prologue: list[str] = Field(default_factory=list)
    logs: str = "slurm-logs"
    wait: PositiveFloat = 3600


def read_settings(path: Path) -> Slurm:
    settings = validate(Slurm, yaml_reader.read(path) or {}, str(path))
    return settings.model_copy(update={"logs": str((path.parent / settings.logs).resolve())})
