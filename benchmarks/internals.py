"""What the benchmarks need beyond the public interface."""

import runpy
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from rdbench import Problem
from rdbench.running.timed.libraries import Libraries
from rdbench.scoring.channel import apply_channel
from rdbench.scoring.judge import Judge

__all__ = ["REGISTRY", "Judge", "Libraries", "apply_channel", "drive"]

# From this checkout and not from the commit being measured, so that all get the same task and loop.
CHECKOUT = Path(__file__).parents[1]
REGISTRY = YAML(typ="safe", pure=True).load(CHECKOUT / "registry.yaml")
BUDGET = runpy.run_path(str(CHECKOUT / "src/rdbench/interface/budget.py"))


def drive(
    solve: Callable[..., Any], problem: Problem, params: dict[str, Any]
) -> Iterator[tuple[Any, float]]:
    """Each solution with the seconds up to it. Older commits have no `Problem.run`."""
    watch = BUDGET["Stopwatch"](problem.seconds, problem.steps)
    solutions = BUDGET["stream"](solve, replace(problem, progress=watch), params)
    return ((each, time.perf_counter() - watch.began) for each in watch.follow(solutions))
