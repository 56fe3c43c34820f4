"""The commands that judge a solution made elsewhere, and show the best known ones."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..interface import InputError, positive
from ..report.terminal import show, show_flags, show_point, show_table
from . import options as o


def score(
    source: o.SourceName,
    file: Annotated[str, Argument(help="An .npz with the arrays of a solution, or its URL.")],
    lam: o.Lam,
    name: Annotated[
        str | None, Option(help="Store an untimed record under this solver name.")
    ] = None,
    by: Annotated[str | None, Option(help="The entry's authors.")] = None,
    link: Annotated[str | None, Option(help="The URL of the entry's code or paper.")] = None,
    out: Annotated[Path | None, Option(help="The record's folder (default: runs).")] = None,
    seed: o.Seed = 0,
    samples: o.Samples = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Judge a solution that was made elsewhere, or enter it for the best known curves."""
    from ..analysis.best_known import published_holders
    from ..base.downloads import fetch
    from ..records.new_record import Credit, untimed_record
    from ..records.store import Store
    from ..report.best_known import distance
    from ..scoring import solutions
    from ..scoring.judge import Judge

    if (out or by or link) and not name:
        raise InputError("a stored record needs its solver's name; add --name")
    credit, lam = name and Credit(name, by, link), positive("lam", lam)
    (found,) = o.open_sources(o.open_registry(registry), [source], columns, holdout, read)
    url = file if "://" in file else None
    path = fetch(url, None, solutions.MAX_BYTES) if url else Path(file)
    solution, judge = solutions.load_verifiable(path, found.dim), Judge(found, lam)
    if credit:
        outcome = untimed_record(judge, solution, credit, seed, samples, file=path, url=url)
        (store := Store(out or "runs")).save(outcome)
        result = outcome.record.model_dump(mode="json")
    else:
        result = {"source": found.name, "lam": lam, **asdict(judge.score(solution))}
    if json:
        return o.print_json(result)
    show(
        f"{Path(file).name} on {found.name}, λ = {lam:g} ({result['estimator']} estimator)", "bold"
    )
    names = [name for name in ("gap", "objective", "rate") if result[name] is not None]
    show_point(found, {n: (result[n], result.get(f"{n}_se")) for n in names}, result["distortion"])
    show_flags(result["flags"])
    if credit:
        for holder in published_holders(found):
            if holder.lam == lam and "leak" not in result["flags"]:
                show(distance(credit.name, [outcome.record], holder, "nats"))
        show(f"record: {store.folder / outcome.record.stem}.json", wrap=False)


def best(
    source: o.SourceName,
    folders: Annotated[
        list[Path] | None, Argument(metavar="[DIR]...", help="Results folders that count too.")
    ] = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Show a dataset's best known curve: the lowest checked bound at each slope."""
    from ..analysis import best_known
    from ..records.folders import read_folders
    from ..report.best_known import credit, points_table

    (found,) = o.open_sources(o.open_registry(registry), [source], columns, holdout, read)
    holders = best_known.holders(found, read_folders(folders or []))
    if json:
        return o.print_json([best_known.summary(record) for record in holders])
    if not holders:
        named = ", ".join(sorted({record.source for record in best_known.published()}))
        return show(f"No checked result is known for {found.name}. Published are: {named}.")
    table = points_table("", holders, [], "nats", is_image=False)
    table = table.without("bits per value", "lower bound (bits)", "by", "budget")
    error = holders[0].units("bits").distortion_name
    header = ["λ", "bits", "error", "objective", "±", "solver", "since"]
    show(f"The best known upper bounds on R(D) of {found.name}", "bold")
    show(f"bits for each row; {error}; objective in nats, ± its standard error", "dim")
    show_table(header, table.texts, table.text_columns)
    for text in dict.fromkeys(f"{credit(r)} {r.link or ''}" for r in holders if r.by or r.link):
        show(text.strip(), wrap=False)
