"""Training the prior, so that it ends in time for a last check and its export."""

from collections.abc import Callable, Iterator

import torch

from rdbench.interface import Problem

from ..common.pace import END, is_timed
from ..networks.soap import Soap
from . import tuning
from .design import Design
from .pool import Pool

WARMING = 50  # updates
CHECK_MARGIN = 1.5  # times the first check's time is kept for the last
CHECKS = (0.5, 1.0)  # shares of the training


def updates(
    problem: Problem, pool: Pool, design: Design, closing: Callable[[], float]
) -> Iterator[bool]:
    """After each step of a few updates, whether it is time for a check.

    Args:
        problem: has the budget.
        pool: gives the loss.
        design: has the learning rate and the batch.
        closing: is timed once, to tell how long the last check will take.
    """
    weights = list(pool.prior.parameters())
    soap = Soap(each for each in weights if each.ndim == 2)
    adam = torch.optim.Adam([each for each in weights if each.ndim != 2], betas=(0.9, 0.98))
    before = problem.progress()
    closing()
    start = problem.progress()
    end = END - tuning.CLOSING_CHECKS * (start - before)
    total = tuning.STEP_UPDATES * ((problem.steps or tuning.USUAL_STEPS) - 1)
    checks = list(CHECKS)
    count = 0

    def share() -> float:
        if is_timed(problem):
            return (problem.progress() - start) / (end - start) if end > start else 1.0
        return count / total if total else 1.0

    while checks:
        for _ in range(tuning.STEP_UPDATES):
            if share() >= 1:
                break
            count += 1
            lr = design.lr * min(1, count / WARMING) * min(1, max(1.3 * (1 - share()), 0))
            pool.prior.zero_grad()
            pool.loss(design.batch).backward()
            torch.nn.utils.clip_grad_norm_(weights, 1.0)
            adam.param_groups[0]["lr"] = lr
            adam.step()
            soap.step(lr, tuning.WEIGHT_DECAY)
        later = [each for each in checks if each > share()]
        before = problem.progress()
        yield len(later) < len(checks)
        if len(later) < len(checks):  # now it is known how long a check really takes
            end = min(end, END - CHECK_MARGIN * (problem.progress() - before))
        checks = later
