"""Write the tutorial as a notebook."""

import json
import re
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK = ROOT / "examples" / "tutorial.ipynb"


def notebook() -> str:
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    cells: list[dict[str, Any]] = []
    for i, part in enumerate(re.split(r"^```(?:python)?\n", page, flags=re.M)):
        cell: dict[str, Any] = {"cell_type": "code", "execution_count": None, "outputs": []}
        if i % 2 == 0:
            cell = {"cell_type": "markdown"}
            part = re.sub(r"\]\((?!\.\./)", "](../docs/", part)
        if part.strip():
            cells.append(cell | {"id": f"cell-{i}", "metadata": {}, "source": part.strip()})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": cells}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), "utf-8")
