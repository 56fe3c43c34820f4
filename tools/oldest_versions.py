"""Print pip constraints for the oldest version of each library that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
TESTED_EXTRAS = ("torch", "hdf5", "cluster")


def constraints() -> list[str]:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    extras = (line for extra in TESTED_EXTRAS for line in project["optional-dependencies"][extra])
    return [re.sub(r"(\[.*\])?>=", "==", line) for line in [*project["dependencies"], *extras]]


if __name__ == "__main__":
    print(*constraints(), sep="\n")
