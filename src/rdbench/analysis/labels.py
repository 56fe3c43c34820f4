"""Names that tell tasks apart, and the entrants of a task."""

from collections import Counter
from collections.abc import Callable, Iterable

from ..base.grouping import grouped
from ..records.schema import Record


def task_names(tasks: Iterable[tuple[str, float, int]]) -> list[str]:
    """Of each source, slope and number of samples. That number is named only to tell two apart."""
    named = [(f"{source}, λ = {lam:g}", samples) for source, lam, samples in tasks]
    counts = Counter(name for name, _ in named)
    return [name + f", {samples:,} samples" * (counts[name] > 1) for name, samples in named]


def labeller(records: list[Record]) -> Callable[[Record], str]:
    """Names a record's solver, with the parameters that tell it from its namesakes."""
    varying = {same[0].solver: _varying(same) for same in grouped(records, lambda r: r.solver)}

    def label(record: Record) -> str:
        params = {key: record.params.get(key) for key in varying[record.solver]}
        return " ".join([record.solver, *(f"{k}={v}" for k, v in params.items() if v is not None)])

    return label


def _varying(records: list[Record]) -> list[str]:
    keys = sorted({key for record in records for key in record.params})
    return [key for key in keys if len({repr(record.params.get(key)) for record in records}) > 1]
