"""Draw the pictures of docs/tasks.md, as the site draws them."""

from pathlib import Path

from rdbench import load_source
from rdbench.report import charts
from rdbench.report.blocks import Figure, Picture
from rdbench.report.portraits import portrait

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "sources"
SOURCES = ("bits-32", "torus-16", "digit-mosaic", "bent-16", "directions-32", "kodak")

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in SOURCES:
        match portrait(load_source(name), name):
            case Figure(spec=spec):
                charts.save(spec, FOLDER / f"{name}.png")
            case Picture(png=png):
                (FOLDER / f"{name}.png").write_bytes(png())
