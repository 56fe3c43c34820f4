"""A holder's solution at another slope than its own.

It does better there than the line through its own point. So that score is what an entry at that
slope must beat, and it also tightens the curve between two holders. A predictor is made for many
slopes, so one holder of that kind gives a whole curve.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..base.atomic_files import write
from ..identity.digests import digest_file
from ..interface import InputError
from ..records.provenance import judged_here
from ..records.schema import Record
from ..registry.lookup import BUILT_IN
from ..scoring import solutions
from ..scoring.contract import Checked
from ..scoring.judge import VERSION
from .confirmation import Confirmer, other_figures, solution_file

FIGURES = ("objective", "objective_se", "rate", "distortion", "blocks", "block_sizes", "psnr")
OF_A_POINT = ("lam", "judge", *FIGURES)
RESULTS = BUILT_IN.with_name("results")  # which only a clone has
BETWEEN = Path(__file__).with_name("between.json")

Point = dict[str, Any]  # the fields `OF_A_POINT`, of the solution with the digest `sha256`


def is_for_many_slopes(holder: Record) -> bool:
    return bool(holder.solution and holder.solution.kind == solutions.FOR_MANY_SLOPES)


def with_points_between(holders: list[Record]) -> list[Record]:
    """The holders, and a copy of one for each other slope at which its score is published."""
    points = _published_points(BETWEEN)
    moved = (
        _moved(holder, point) for holder in holders for point in points if _is_of(holder, point)
    )
    return [*holders, *moved]


def at_slope(holder: Record, lam: float, confirmer: Confirmer) -> Record | None:
    """A copy of the holder with its score at this slope. None if its solution is not at hand."""
    known = (each for each in [holder, *_current_points(holder)] if each.lam == lam)
    if found := next(known, None):
        return found
    assert holder.solution
    kept = judged_here(f"{holder.source_key[:16]}-{holder.solution.sha256[:32]}-{lam!r}")
    with suppress(OSError, ValueError, KeyError):
        return _moved(holder, json.loads(kept.read_bytes()))
    path = _file_of(holder, confirmer)
    if path is None:
        return None
    moved = _scored(holder, solutions.load_verifiable(path, holder.dim), lam, confirmer)
    with suppress(OSError):  # without a cache, it is only scored again
        kept.parent.mkdir(parents=True, exist_ok=True)
        write(kept, json.dumps(point_of(moved)).encode())
    return moved


def faults_of_points(holder: Record, confirmer: Confirmer) -> Iterator[str]:
    """Score a confirmed record's solution again at each other slope that is published for it."""
    for point in _current_points(holder):
        solution = solutions.load_verifiable(solution_file(holder), holder.dim)
        judged = point_of(_scored(holder, solution, point.lam, confirmer))
        for fault in other_figures(point, judged, FIGURES, solution.tolerance):
            yield f"at lam={point.lam:g}, the published {fault}"


def point_of(moved: Record) -> Point:
    assert moved.solution
    names = {"source_key": moved.source_key, "sha256": moved.solution.sha256}
    return names | {name: getattr(moved, name) for name in OF_A_POINT}


def place_of(holder: Record) -> str | None:
    """The path of its solution, if that is here. Otherwise its URL, if it has one."""
    in_a_clone = next(RESULTS.glob(f"*/{holder.stem}.npz"), None)
    return str(holder.solution_path or in_a_clone or "") or holder.solution_place


def _file_of(holder: Record, confirmer: Confirmer) -> Path | None:
    """Any file with its digest will do, also an entry that is a copy of it."""
    assert holder.solution
    sha256 = holder.solution.sha256
    seen = confirmer.files.get(sha256)
    for path in [*filter(None, [seen]), *RESULTS.glob(f"*/{holder.stem}.npz")]:
        if path.is_file() and digest_file(path) == sha256:
            return path
    with suppress(InputError):
        return solution_file(holder) if holder.has_solution else None
    return None


def _current_points(holder: Record) -> list[Record]:
    return [each for each in with_points_between([holder])[1:] if each.judge == VERSION]


def _scored(holder: Record, solution: Checked, lam: float, confirmer: Confirmer) -> Record:
    score = confirmer.judge(holder, lam).score(solution)
    figures = {name: getattr(score, name) for name in FIGURES}
    return _moved(holder, {"lam": lam, "judge": VERSION} | figures)


def _is_of(holder: Record, point: Point) -> bool:
    digest = holder.solution and holder.solution.sha256
    return bool((holder.source_key, digest) == (point["source_key"], point["sha256"]))


def _moved(holder: Record, point: Point) -> Record:
    return holder.model_copy(update={name: point[name] for name in OF_A_POINT})


@cache
def _published_points(path: Path) -> list[Point]:
    return list(json.loads(path.read_bytes()))
