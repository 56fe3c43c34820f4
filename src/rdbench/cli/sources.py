"""The commands about sources: list, truth, sample and fetch."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from typer import Argument, Option

from ..base.atomic_files import atomic
from ..interface import InputError, Split
from ..report.terminal import show, show_point, show_table
from . import options as o


def list_(registry: o.RegistryFile = None, json: o.Json = False) -> None:
    """Show the sources, solvers and suites."""
    from ..api import catalogue

    listing = catalogue(registry=registry)
    if json:
        return o.print_json(listing)
    sources = (
        [name, str(s["dim"] or ""), _segment(s["segment"]), s["description"] or s["kind"]]
        for name, s in listing["sources"].items()
    )
    solvers = (
        [name, " ".join(f"{k}={v}" for k, v in each["params"].items()), each["description"]]
        for name, each in listing["solvers"].items()
    )
    suites = (
        [name, str(sum(len(task["lam"]) for task in each["tasks"])), each["description"]]
        for name, each in listing["suites"].items()
    )
    show_table(["source", "dim", "formula for", ""], sources, text=[0, 3])
    show()
    show_table(["solver", "parameters", ""], solvers, text=[0, 1, 2])
    show()
    show_table(["suite", "tasks", ""], suites, text=[0, 2])


def _segment(start: float | None) -> str:
    if start is None:
        return "–"
    return f"λ ≥ {start:g}" if start else "every λ"


def truth(
    source: o.SourceName, lam: o.Lam, registry: o.RegistryFile = None, json: o.Json = False
) -> None:
    """Show the true optimum of a source at one slope."""
    found = o.open_registry(registry).source(source)
    answer = found.truth(lam)
    if json:
        return o.print_json({"source": found.name, "lam": lam, **asdict(answer)})
    title = f"{found.name}, λ = {lam:g}: {answer.kind}"
    if answer.error:
        meaning = "a standard error" if answer.kind == "monte-carlo" else "a bound"
        title += f" (± is {meaning})"
    show(title, "bold")
    figures = {"objective": (answer.objective, answer.error), "rate": (answer.rate, None)}
    show_point(found, figures, answer.distortion)


def sample(
    source: o.SourceName,
    out: Annotated[Path, Option(help="The .npy or .csv file to write.")],
    split: Annotated[
        Split, Option(help="The training rows, or the held-out rows (test).")
    ] = "train",
    transformed: Annotated[
        bool,
        Option(
            "--transformed", help="Write them as a solver sees them, after any scale or weight."
        ),
    ] = False,
    seed: o.Seed = 0,
    samples: o.Samples = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Write the rows of a run, in their own units."""
    if out.suffix not in (".npy", ".csv"):
        raise InputError(f"--out must end in .npy or .csv, not {out.name!r}")
    (found,) = o.open_sources(o.open_registry(registry), [source], columns, holdout, read)
    if getattr(found, "path", None) in (out.resolve(), *out.resolve().parents):
        raise InputError(f"{out} is the source's own file, or in its folder; choose another --out")
    rows = (found if transformed else found.untransformed()).sample(split, seed, samples)
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic(out) as file:
        if out.suffix == ".npy":
            np.save(file, rows)
        else:
            np.savetxt(file, rows, "%.17g", ",")
    if json:
        return o.print_json({"source": found.name, "out": str(out), "shape": rows.shape})
    show(f"{out}: {len(rows):,} rows of {rows.shape[1]} columns", wrap=False)


def fetch(
    sources: Annotated[
        list[str] | None,
        Argument(metavar="[SOURCE]...", help="The datasets to download (default: all)."),
    ] = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Download datasets, check them, and decode them into the cache."""
    known = o.open_registry(registry)
    chosen = o.open_sources(known, sources or list(known.entries["sources"]))
    fetched: dict[str, Any] = {}
    failures = []
    for source in chosen:
        try:
            if source.fetch() or sources:
                shapes = {split: source.sample(split).shape for split in get_args(Split)}
                fetched[source.name] = shapes
                if not json:
                    sizes = f"{shapes['train'][0]:,} + {shapes['test'][0]:,} rows"
                    show(f"{source.name}: {sizes} of {source.dim} columns. {source.licence}")
        except InputError as error:
            failures.append(f"{source.name}: {error}")
    if json:
        o.print_json(fetched)
    if failures:
        raise InputError("; and ".join(failures))
