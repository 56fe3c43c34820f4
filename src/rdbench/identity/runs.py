"""Tasks, and the keys under which runs, handed-in solutions and bounds are stored."""

from typing import Any, NamedTuple

from ..base.escaping import slug
from ..scoring.judge import OLDEST_KEPT_VERSION
from .digests import digest


class Task(NamedTuple):
    """Only runs of the same task are ranked or compared."""

    source: str
    lam: float
    samples: int
    source_key: str
    rows_key: str

    @property
    def asked(self) -> "Task":
        """As it was asked for. Asking again may give other rows, if the source's code changed."""
        return self._replace(rows_key="")

    def __str__(self) -> str:
        return f"{self.source}, λ = {self.lam:g}"


def run_key(task: list[Any], solver: list[Any], setting: list[Any]) -> str:
    """From the plain values that define a run. `Run.key` lists them."""
    return digest([digest([task, solver, *setting]), OLDEST_KEPT_VERSION])


def untimed_key(
    source_key: str, lam: float, samples: int | None, seed: int, name: str, sha256: str
) -> str:
    """Of a solution that was made elsewhere, whose file has this `sha256`."""
    return digest([source_key, lam, samples, seed, name, sha256, OLDEST_KEPT_VERSION])


def bound_key(run_key: str, method: str, network_key: str | None) -> str:
    """Of the bounds whose upper one starts from the run with this key."""
    return digest([run_key, method, network_key, OLDEST_KEPT_VERSION])


def stem(source: str, lam: float, solver: str, seed: int, key: str) -> str:
    """The name of a record's files, without their endings."""
    return f"{slug(source)}_lam{lam:g}_{slug(solver)}_seed{seed}_{key[:12]}"
