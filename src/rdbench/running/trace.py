"""A run's trace: its checkpoints, scored on a few held-out rows.

A score on few rows is noisy, but its difference from the final solution's on the same rows is not.
So a checkpoint's objective is the final one, from all the rows, plus that difference.
"""

import math
from contextlib import suppress

from ..interface import Array, InputError
from ..records.schema import TracePoint
from ..scoring.contract import Checked
from ..scoring.estimators import enough_rows
from ..scoring.judge import Judge
from ..scoring.score import Score
from .timed.messages import Checkpoint

LEAST_TRACE_ROWS = 250
# A checkpoint is scored on this many pairs of a row and an atom, so that a trace costs less than
# the final score.
TRACE_PAIRS = 2e6


def base_stride(test: Array) -> int:
    return math.ceil(len(test) / enough_rows(test.shape[1]))


def trace(
    checkpoints: list[Checkpoint], judge: Judge, final: Checked, objective: float, gap: float | None
) -> list[TracePoint]:
    """The checkpoints of a run whose `final` solution has this `objective` and `gap`."""

    def point(checkpoint: Checkpoint, excess: float) -> TracePoint:
        return TracePoint(
            steps=checkpoint.steps,
            seconds=checkpoint.seconds,
            objective=objective + excess,
            gap=None if gap is None else gap + excess,
        )

    # A channel's last step is saved twice: on the few rows of all its checkpoints, then on all.
    first_of_step = {each.steps: each for each in reversed(checkpoints)}
    *earlier, last = sorted(first_of_step.values(), key=lambda each: each.steps)
    stride = _stride(judge.test, final)

    def score(checkpoint: Checkpoint) -> Score | None:
        with suppress(InputError):
            solution, _ = judge.completed(checkpoint.solution(judge.source.shape))
            return judge.score(solution, stride)
        return None

    points = []
    end = score(last) if earlier else None
    if end:
        # A two-sided gap has a small relative error, which a difference would lose.
        reference = objective if end.estimator == "two-sided" else end.objective
        for checkpoint in earlier:
            found = score(checkpoint)
            if found:
                points.append(point(checkpoint, found.objective - reference))
    return [*points, point(last, 0.0)]


def trace_of_failure(checkpoints: list[Checkpoint], judge: Judge) -> list[TracePoint]:
    """Up to the last checkpoint that can be scored."""
    for count in range(len(checkpoints), 0, -1):
        with suppress(InputError):
            last, _ = judge.completed(checkpoints[count - 1].solution(judge.source.shape))
            score = judge.score(last)
            return trace(checkpoints[:count], judge, last, score.objective, score.gap)
    return []


def _stride(test: Array, final: Checked) -> int:
    """Fewer rows for a larger solution."""
    stride = base_stride(test)
    affordable = round(len(test) / stride * final.cost / TRACE_PAIRS)
    return stride * max(1, min(affordable, len(test) // stride // LEAST_TRACE_ROWS))
