"""Filling in what records of earlier formats lack. Their files are never changed."""

from collections import defaultdict
from typing import Any, TypeVar

from .schema import Record, Stamped

# Format 1 had no rows_key. This is that of each built-in source of its release, by source_key.
FORMAT_1_ROWS = {
    "bb1225dc90f67f8e": "3c69cc5d3d87b77a",  # gaussian
    "dd3c10cb34aa9bf6": "7416c8592e34c28e",  # gaussian-decay
    "b29043747197b8cb": "46e6c805a1e9536f",  # two-point
    "436ebd3a8b7d71a5": "4b07d41b3a5e467f",  # circle
    "51feb0b48386fa54": "4025f0e220fd01f1",  # sphere-5
    "02c7cda2e1da0988": "2f9b65773d0d25f2",  # sphere-10
    "b91831696cca7581": "c307d27d0936df14",  # cube-4
    "30109b5dfcbc92fc": "50ef044b0298f75a",  # noisy-digits
    "fd16658b04232dcc": "a9db44d59d05322e",  # hidden-circle
    "3ae1f9b1bfe8d437": "404cbc725e475c3d",  # two-point-8
    "1e6b9665a1965645": "d4693a16c0067c0e",  # laplace
    "b6142fe9b1c95f9b": "e9e0ed2ff4f663cc",  # bernoulli
    "f96f6b8c0e3aba1a": "21dd35de39fc35d2",  # uniform
    "b9a7b664c0319720": "06a8cb21224bfbad",  # banana
    "20d071bda68af7ee": "10a6aea0b29a255e",  # digits
    "44cf760fa8517b48": "22599a3c01388445",  # physics-10k
    "33a5e4bb98736366": "be13686e641a66bc",  # physics-2d
    "320f12f0d03cd4a6": "ae4cf2cbfda0a616",  # speech
    "881b900c06b83a83": "df257088e8bb916e",  # speech-published
    "75a88a5c12a688a2": "a5d593b1f2cf8f1d",  # speech-2d
    "ecf09646dd91ea08": "f0ad361e44d8d24d",  # mnist
    "36330845ee71515a": "9ea2846cd28e2b1b",  # mnist-32
    "6e9830a65cf7cb6a": "80622ecacf828d3d",  # fashion-mnist
}

# Nor did it say which parameters were set. These were the defaults of its built-in solvers.
FORMAT_1_DEFAULTS: dict[str, dict[str, Any]] = {
    "ba": {"n": 1000},
    "em": {"n": 1000},
    "hybrid": {"n": 1000, "lr": 1.5},
    "nerd": {"n": 1000, "batch": 512, "lr": 0.005},
    "rd-vae": {"lr": 0.005},
    "wgd": {"n": 1000, "optimizer": "adam"},
    "wgd-eot": {"n": 1000, "optimizer": "adam"},
}

Stored = TypeVar("Stored", bound=Stamped)


def migrated(stored: Stored) -> Stored:
    if stored.format > 1:
        return stored
    added: dict[str, Any] = {"rows_key": FORMAT_1_ROWS.get(stored.source_key[:16])}
    if isinstance(stored, Record):
        defaults = FORMAT_1_DEFAULTS.get(stored.solver, {})
        added["overrides"] = {k: v for k, v in stored.params.items() if v != defaults.get(k)}
    return stored.model_copy(update=added)


def with_rows_keys(records: list[Record]) -> list[Record]:
    """Format 1 cannot say what the rows of a user's source were.

    They are taken to be those of the newer records, if these all agree, with each other and with
    it, in the source's key and in the shape of the held-out rows.
    """

    def shape(record: Record) -> tuple[str, int, int]:
        return record.source_key, record.dim, sum(record.block_sizes)

    keys = defaultdict(set)
    for record in records:
        if record.rows_key:
            keys[shape(record)].add(record.rows_key)

    def completed(record: Record) -> Record:
        candidates = keys[shape(record)]
        if record.rows_key or len(candidates) != 1:
            return record
        return record.model_copy(update={"rows_key": min(candidates)})

    return [completed(record) for record in records]


def with_gaps(records: list[Record], confirmed: list[Record]) -> list[Record]:
    """A run that was scored before its task's optimum was known gets its gap from a newer one."""
    optima = {r.task: r.score.objective - r.gap for r in confirmed if r.gap is not None}

    def completed(record: Record) -> Record:
        if record.objective is None or record.gap is not None or record.task not in optima:
            return record
        optimum = optima[record.task]
        trace = [p.model_copy(update={"gap": p.objective - optimum}) for p in record.trace]
        gap = {"gap": record.objective - optimum, "gap_se": record.objective_se, "trace": trace}
        return record.model_copy(update=gap)

    return [completed(record) for record in records]
