"""A stored pair of bounds. docs/records.md describes each field."""

from typing import Literal

from .schema import Stamped

Kind = Literal["certified", "estimated"]
Method = Literal["dual", "neural"]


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
