"""Judging a solution, loading one, and using it."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..interface import Array, InputError, Reproduction, Solution, positive, whole
from ..registry.lookup import Registry, SourceLike
from ..scoring import solutions, using
from ..scoring.networks.sandbox import one_sandbox
from .arguments import PathLike

if TYPE_CHECKING:
    from ..scoring.score import Score


def score(
    source: SourceLike,
    solution: Solution | PathLike,
    lam: float,
    *,
    registry: PathLike | None = None,
    name: str | None = None,
    by: str | None = None,
    link: str | None = None,
    out: PathLike | None = None,
) -> "Score":
    """Judge a solution on a source's held-out rows.

    Args:
        source: anything that `load_source` takes.
        solution: any type of solution, or the path or URL of its file. Its arrays may be numpy's,
            JAX's, torch's or CuPy's.
        lam: the slope λ, in nats per unit of distortion.
        registry: a YAML file of your own sources, solvers and suites.
        name: if given, the solution is stored, with an untimed record under this solver's name.
        by: the authors, for that record.
        link: the http or https address of the code or the paper, for that record.
        out: the folder of that record. By default, `runs`.

    Returns:
        The objective, the rate and the distortion, with the gap where the optimum is known.

    Raises:
        InputError: if the source is faulty, or the solution is invalid.
    """
    from ..records.credit import Credit
    from ..records.new_record import enter, handed_in, untimed_record
    from ..records.store import Store
    from ..scoring.flags import judged
    from ..scoring.judge import Judge

    if not isinstance(solution, Solution | str | os.PathLike):
        raise InputError(f"cannot score {type(solution).__name__}; wrap points as Atoms(points)")
    judge = Judge(Registry(registry).source(source), positive("lam", lam))
    if (out is not None or by or link) and name is None:
        raise InputError("a stored record needs its solver's name; add name=")
    credit = None if name is None else Credit(name, by, link)
    with one_sandbox():
        given = handed_in(judge, solution)
        if credit is None:
            return judged(judge, given.solution)
        return enter(Store(out or "runs"), untimed_record(judge, given, credit)).score


def load_solution(path: PathLike) -> Reproduction:
    """Read a solution of any type. Nothing is unpickled, and no network is run.

    Args:
        path: an .npz file or its URL, as in the column `path` of a table of results.

    Returns:
        The solution, with its arrays in float64, and any networks as the bytes of ONNX models.

    Raises:
        InputError: if the file is missing, or holds no valid solution.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is no path; a run that failed or was debugged has no file")
    return solutions.public(solutions.load_verifiable(solutions.file_of(path), None))


def draw(
    solution: Reproduction | PathLike,
    n: int,
    seed: int = 0,
    *,
    lam: float | None = None,
    shape: Sequence[int] | None = None,
) -> Array:
    """Draw reproductions from a solution's distribution.

    Args:
        solution: any type but `Channel`, or the path of its file.
        n: how many.
        seed: for the draws.
        lam: the slope. Only a `Predictor` needs it.
        shape: that of a row. A torch module needs it, unless it is an encoder of flat rows.

    Returns:
        n × d values, or n rows of that shape.

    Raises:
        InputError: if the solution is invalid.
    """
    slope = None if lam is None else positive("lam", lam)
    row = None if shape is None else tuple(whole("shape", length) for length in shape)
    return using.draw(solution, whole("n", n), seed, slope, row)


def reproduce(
    solution: Solution | PathLike, x: Any, lam: float, seed: int = 0, *, distortion: Any = "squared"
) -> tuple[Array, Array]:
    """Send rows through a solution's channel, as the judge does.

    Args:
        solution: any type of solution, or the path of its file.
        x: the rows along its first axis, as the solver saw them.
        lam: the slope λ.
        seed: for the channel's noise.
        distortion: `"squared"`, `"absolute"`, `"hamming"`, or a finite source's matrix of costs.

    Returns:
        A random reproduction of each row, in the shape of x; and each row's rate in nats. On the
            held-out rows, their means are the judge's distortion and rate, up to that noise.

    Raises:
        InputError: if the solution is invalid, or is for rows of another size.
    """
    return using.reproduce(solution, x, positive("lam", lam), seed, distortion)
