"""Benchmark estimators of the rate-distortion function. Only the names in `__all__` are public."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# onnxruntime reads this when it starts. Otherwise it stores an identifier and reports to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from .api import (
        best,
        catalogue,
        cite,
        compare,
        curve,
        draw,
        load_results,
        load_solution,
        load_source,
        plot,
        reproduce,
        run,
        score,
    )
    from .interface import (
        Atoms,
        Autoencoder,
        Channel,
        Incomplete,
        InputError,
        Mixture,
        Predictor,
        Problem,
        Tree,
        Unsupported,
    )

__all__ = [
    "Atoms",
    "Autoencoder",
    "Channel",
    "Incomplete",
    "InputError",
    "Mixture",
    "Predictor",
    "Problem",
    "Tree",
    "Unsupported",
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


def __getattr__(name: str) -> Any:
    """Import on first use. A solver's process needs only the interface."""
    if name in __all__ and hasattr(import_module(".interface", __name__), name):
        return getattr(import_module(".interface", __name__), name)
    if name in __all__:
        import_module(".base.machine", __name__).need_posix()
        return getattr(import_module(".api", __name__), name)
    if name in ("asv", "interface"):
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module(".base.commits", __name__).rdbench_version()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
