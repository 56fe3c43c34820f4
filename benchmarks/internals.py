"""What the benchmarks need beyond the public interface, on this commit and on older ones."""

import runpy
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml


def _first(*names: str) -> Any:
    """By its name today, or else in one of the releases."""
    for name in names[:-1]:
        with suppress(ImportError):
            return resolve_name(f"rdbench.{name}")
    return resolve_name(f"rdbench.{names[-1]}")


Judge = _first("scoring.judge:Judge", "judge:Judge")
apply_channel = _first("scoring.channel:apply_channel", "solutions:apply")
Libraries = _first(
    *(f"{p}.libraries:Libraries" for p in ("running.timed", "running.process", "process"))
)

# From this checkout and not from the commit being measured, so that all get the same task and loop.
CHECKOUT = Path(__file__).parents[1]
REGISTRY = yaml.safe_load((CHECKOUT / "registry.yaml").read_bytes())
drive = runpy.run_path(str(CHECKOUT / "src/rdbench/running/in_process.py"))["drive"]
