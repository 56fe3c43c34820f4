"""Benchmark estimators of the rate-distortion function. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .interface import (
    Atoms,
    Autoencoder,
    Channel,
    Incomplete,
    InputError,
    Mixture,
    Problem,
    Tree,
    Unsupported,
)

if TYPE_CHECKING:
    from .api import best, catalogue, compare, curve, load_results, load_source, run, score

__all__ = [
    "Atoms",
    "Autoencoder",
    "Channel",
    "Incomplete",
    "InputError",
    "Mixture",
    "Problem",
    "Tree",
    "Unsupported",
    "best",
    "catalogue",
    "compare",
    "curve",
    "load_results",
    "load_source",
    "run",
    "score",
]


def __getattr__(name: str) -> Any:
    """Import the harness on first use: a solver's process needs only the interface."""
    if name in __all__:
        import_module(".base.machine", __name__).need_posix()
        return getattr(import_module(".api", __name__), name)
    if name == "asv":
        return import_module(".asv", __name__)
    if name == "__version__":
        return import_module(".base.commits", __name__).own_version()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
