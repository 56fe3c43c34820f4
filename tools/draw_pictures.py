"""Draw the manual's pictures, or those that are named: draw_pictures.py [NAME...].

It takes about ten minutes, and downloads four datasets and a model. What the commands print has
the figures that the manual quotes.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from rdbench import load_source
from rdbench.analysis.best_known import published_holders
from rdbench.base.downloads import cache_folder
from rdbench.records.folders import read_folders
from rdbench.report import charts
from rdbench.report.lines import LineChart
from rdbench.report.pages.curve import figures

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "pictures"
FAISS = ROOT / "examples" / "faiss_codecs.py"
QUANTISER = f"--against={FAISS}:product_quantiser"
FIELD = "999x999.float --read=shape=999,999 --read=tile=auto"
DOWNLOADS = {"photos": ("kodak", "kodak"), "999x999.float": ("vortex-plane", "sperr/999x999.float")}
CURVES = {
    "tutorial": ["circle", "--seconds=20"],
    "curve": ["physics-10k"],
    "distortions-berger": ["berger"],
    "codecs-faiss": ["embeddings.npy", QUANTISER],
    "distortions-scores": ["embeddings.npy", "--read=queries=queries.npy", QUANTISER],
    "signals-photos": ["photos", "--against=avif", "--against=jpegxl"],
    "signals-field": [*FIELD.split(), "--against=sperr", "--against=sz3"],
}


def python(*words: str | Path) -> None:
    subprocess.run([sys.executable, *words], cwd=WORK, check=True)


def draw_curve(name: str, picture: Path) -> None:
    data = CURVES[name][0]
    if data == "embeddings.npy":
        python(FAISS)
    elif data in DOWNLOADS and not (WORK / data).exists():
        source, place = DOWNLOADS[data]
        load_source(source).fetch()
        (WORK / data).symlink_to(cache_folder() / "files" / place)
    python("-m", "rdbench", "curve", *CURVES[name], f"--out={name}")
    shutil.copyfile(next((WORK / name).glob("*.png")), picture)


def draw_best_known(source: str, picture: Path) -> None:
    holders = published_holders(load_source(source))
    bounds = [b for b in read_folders([ROOT / "results"]).bounds.values() if b.source == source]
    (figure,) = figures(source, load_source(source), holders, bounds, [], "bits")
    assert isinstance(figure.chart, LineChart)
    charts.save(charts.PAPER | figure.chart.for_paper() | {"title": f"R(D) of {source}"}, picture)


def draw_kodak(picture: Path) -> None:
    python("-m", "rdbench", "plot", "kodak-rgb", "--title=The 24 Kodak images", "--out=kodak.png")
    shutil.copyfile(WORK / "kodak.png", picture)


def draw_plot(picture: Path) -> None:
    solvers = ["--solver=wgd", "--solver=gaussian"]
    task = ["--source=speech", "--lam=0.2", "--lam=0.6", "--lam=1.8"]
    python("-m", "rdbench", "run", *task, *solvers, "--seconds=10", "--seeds=3")
    python("-m", "rdbench", "plot", "speech", "runs", *solvers, "--units=bits", "--out=plot.png")
    shutil.copyfile(WORK / "plot.png", picture)


if __name__ == "__main__":
    WORK.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or [*CURVES, "best-known", "kodak", "figures"]:
        picture = ROOT / "docs" / f"{name}.png"
        if name in CURVES:
            draw_curve(name, picture)
        elif name == "kodak":
            draw_kodak(picture)
        elif name == "figures":
            draw_plot(picture)
        else:
            draw_best_known("speech", picture)
