"""Tasks, and the keys under which runs, handed-in solutions and bounds are stored."""

from typing import Any, NamedTuple

from ..base.escaping import slug
from ..scoring.judge import VERSION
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


def key_of(*parts: Any) -> str:
    """The key of a run, an entry or a bound, from the plain values that define it."""
    return digest([*parts, VERSION])


def stem(source: str, lam: float, solver: str, seed: int, key: str) -> str:
    """The name of a record's files, without their endings."""
    return f"{slug(source)}_lam{lam:g}_{slug(solver)}_seed{seed}_{key[:12]}"
