"""What the benchmarks need beyond the public interface, on this commit and on older ones."""

import runpy
from pathlib import Path

import yaml

try:
    from rdbench.running.process.libraries import Libraries
    from rdbench.scoring.channel import apply_channel
    from rdbench.scoring.judge import Judge
except ModuleNotFoundError:  # the first release had no packages for these
    from rdbench.judge import Judge
    from rdbench.process.libraries import Libraries
    from rdbench.solutions import apply as apply_channel

__all__ = ["REGISTRY", "Judge", "Libraries", "apply_channel", "drive"]

# From this checkout and not from the commit being measured, so that all get the same task and loop.
CHECKOUT = Path(__file__).parents[1] / "src" / "rdbench"
REGISTRY = yaml.safe_load((CHECKOUT / "registry.yaml").read_bytes())
drive = runpy.run_path(str(CHECKOUT / "running" / "in_process.py"))["drive"]
