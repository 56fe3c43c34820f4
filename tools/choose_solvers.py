"""Compare solvers on validation rows: choose_solvers.py SOURCE --lam L [options of `run`].

The suite `best-known` has the winners.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

PILOTS = Path(__file__).resolve().parents[1] / "build" / "pilots"


def compare(source: str, options: list[str]) -> int:
    """Returns the exit status of `run`."""
    name = f"{source}-validation"
    entries = {"sources": {name: {"kind": "validation", "source": source}}}
    with tempfile.TemporaryDirectory() as folder:
        registry = Path(folder) / "registry.yaml"
        registry.write_text(json.dumps(entries), "utf-8")
        run = [sys.executable, "-m", "rdbench", "run", f"--source={name}", f"--registry={registry}"]
        return subprocess.run([*run, f"--out={PILOTS}", *options]).returncode


if __name__ == "__main__":
    sys.exit(compare(sys.argv[1], sys.argv[2:]))
