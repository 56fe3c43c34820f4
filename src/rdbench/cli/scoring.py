"""The command that judges a solution made elsewhere."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..interface import InputError, positive
from ..report.terminal import show, show_flags, show_point
from . import options as o


def score(
    source: o.SourceName,
    file: Annotated[Path, Argument(help="An .npz with the arrays of a solution.")],
    lam: o.Lam,
    name: Annotated[
        str | None, Option(help="Store an untimed record under this solver name.")
    ] = None,
    out: Annotated[Path | None, Option(help="The record's folder (default: runs).")] = None,
    seed: o.Seed = 0,
    samples: o.Samples = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Judge a solution that was made elsewhere."""
    from ..records.new_record import untimed_record
    from ..records.store import Store
    from ..scoring import solutions
    from ..scoring.judge import Judge

    if out and not name:
        raise InputError("a stored record needs its solver's name; add --name")
    (found,) = o.open_sources(o.open_registry(registry), [source], columns, holdout, read)
    lam, solution = positive("lam", lam), solutions.load_verifiable(file, found.dim)
    judge, store = Judge(found, lam), Store(out or "runs")
    if name:
        outcome = untimed_record(judge, solution, name, seed, samples)
        store.save(outcome)
        result = outcome.record.model_dump(mode="json")
    else:
        result = {"source": found.name, "lam": lam, **asdict(judge.score(solution))}
    if json:
        return o.print_json(result)
    show(f"{file.name} on {found.name}, λ = {lam:g} ({result['estimator']} estimator)", "bold")
    names = [name for name in ("gap", "objective", "rate") if result[name] is not None]
    show_point(found, {n: (result[n], result.get(f"{n}_se")) for n in names}, result["distortion"])
    show_flags(result["flags"])
    if name:
        show(f"record: {store.folder / outcome.record.stem}.json", wrap=False)
