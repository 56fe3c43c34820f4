"""The Python functions. docs/python.md is their manual."""

from .curves import best, curve
from .figures import cite, plot
from .runs import compare, load_results, run
from .solutions import draw, load_solution, reproduce, score
from .sources import catalogue, load_source

__all__ = [
    "best",
    "catalogue",
    "cite",
    "compare",
    "curve",
    "draw",
    "load_results",
    "load_solution",
    "load_source",
    "plot",
    "reproduce",
    "run",
    "score",
]
