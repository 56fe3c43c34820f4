"""What the benchmarks need beyond the public interface."""

import runpy
from pathlib import Path

from ruamel.yaml import YAML

from rdbench.running.timed.libraries import Libraries
from rdbench.scoring.channel import apply_channel
from rdbench.scoring.judge import Judge

__all__ = ["REGISTRY", "Judge", "Libraries", "apply_channel", "drive"]

# From this checkout and not from the commit being measured, so that all get the same task and loop.
CHECKOUT = Path(__file__).parents[1]
REGISTRY = YAML(typ="safe", pure=True).load(CHECKOUT / "registry.yaml")
drive = runpy.run_path(str(CHECKOUT / "src/rdbench/running/in_process.py"))["drive"]
