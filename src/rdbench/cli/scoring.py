"""The commands that judge a solution made elsewhere, and show the best known ones."""

import logging
import math
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..base.units import formatted, plural
from ..interface import InputError, Source, positive
from ..report.terminal import show, show_flags, show_point, show_table
from . import options as o

if TYPE_CHECKING:
    from ..records.schema import Record
    from ..registry.lookup import Registry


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
    from ..analysis.reported import per_value
    from ..records.credit import Credit
    from ..records.new_record import enter, handed_in, untimed_record
    from ..records.store import Store
    from ..scoring import solutions
    from ..scoring.flags import judged
    from ..scoring.judge import Judge

    if (out or by or link) and name is None:
        raise InputError("a stored record needs its solver's name; add --name")
    credit = Credit("this solution" if name is None else name, by, link)
    lam = positive("lam", lam)
    known = o.open_registry(registry)
    store = Store(out or "runs")
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    judge = Judge(found, lam)
    given = handed_in(judge, file)
    record = None
    if name is not None or published_holders(found):
        outcome = untimed_record(judge, given, credit, seed, samples)
        record = outcome.record if name is None else enter(store, outcome)
    if record and name is not None:
        result = record.model_dump(mode="json")
    else:
        scores = record.score if record else judged(judge, given.solution, seed, samples)
        result = {"source": found.name, "lam": lam, **asdict(scores)}
    if json:
        return o.print_json(result)
    show(
        f"{Path(file).name} on {found.name}, λ = {lam:g} ({result['estimator']} estimator)", "bold"
    )
    names = [name for name in ("gap", "objective", "rate") if result[name] is not None]
    show_point(found, {n: (result[n], result.get(f"{n}_se")) for n in names}, result["distortion"])
    if found.is_signal:
        figures = per_value(found, result["rate"] / math.log(2), result["psnr"])
        show("; ".join(f"{name} {value:.4g}" for name, value in figures.items() if value))
    show_flags(result["flags"])
    if record and found.is_dataset:
        folders = [] if name is None else [store.folder]
        with tempfile.TemporaryDirectory() as folder:
            path = given.file or Path(folder) / "solution.npz"
            if not given.file:
                path.write_bytes(solutions.dumps(given.solution, found.shape))
            show(_standing(record, path, found, judge.noise(given.solution), folders, known))
    if record and record.file:
        show(f"record: {record.file.path}", wrap=False)


def _standing(
    record: "Record",
    path: Path,
    source: Source,
    noise: float,
    folders: list[Path],
    registry: "Registry",
) -> str:
    """How far a new record is from the curve of the published records and these folders."""
    from ..analysis import best_known
    from ..analysis.confirmation import Confirmer
    from ..analysis.counting import why_it_does_not_count
    from ..records.folders import read_folders
    from ..report.distances import distance_of_entry

    reason = why_it_does_not_count(record)
    if not reason and not best_known.has_published_rows(record):
        reason = best_known.OTHER_ROWS
    if reason:
        return f"It does not count for the best known curve: {reason}."
    confirmer = Confirmer(registry)
    assert record.solution
    confirmer.files[record.solution.sha256] = path
    curve = best_known.curve_of(source, read_folders(folders, inner=False), confirmer)
    return distance_of_entry(record, curve, noise, confirmer)


def best(
    source: o.SourceName,
    folders: Annotated[
        list[Path] | None,
        Argument(
            metavar="[DIR]...", help="Your own results folders, to count with the published ones."
        ),
    ] = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Show a dataset's best known curve: the lowest checked bound at each slope."""
    from ..analysis import best_known
    from ..analysis.confirmation import Confirmer
    from ..identity.sources import source_key
    from ..records.folders import read_folders
    from ..report.distances import distances_of_entries

    known = o.open_registry(registry)
    stored = read_folders(folders or [])
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    confirmer = Confirmer(known)
    key = source_key(found)
    curve = best_known.curve_of(found, stored, confirmer)
    notes = list(distances_of_entries(key, stored, curve, confirmer))
    if folders:
        count = plural(len(best_known.entries(key, stored)), "scored record")
        notes.insert(0, f"Read {count} of {found.name} in {', '.join(map(str, folders))}.")
    if json:
        for note in notes:
            logging.getLogger("rdbench").info("%s", note)
        return o.print_json(best_known.summaries(curve.holders, found))
    if curve.holders:
        _show_curve(found, curve.holders)
    else:
        named = ", ".join(sorted({record.source for record in best_known.published()}))
        show(f"No checked result is known for {found.name}. Published are: {named}.")
    for note in notes:
        show(note)
    _show_reported(found, curve.holders, known)


def _show_curve(source: Source, holders: list["Record"]) -> None:
    from ..analysis.best_known import summaries
    from ..report.distances import credit

    forms = {"lam": "g", "bits": "z.3f", "bits_per_value": "z#.3g", "mse": "#.4g"}
    header = ["λ", "bits", "per value", "error"]
    if source.pixels:
        forms = {"lam": "g", "bpp": ".4f", "psnr": ".2f", "mse": "#.4g"}
        header = ["λ", "bpp", "PSNR", "error"]
    forms |= {"objective": "#.6g", "objective_se": ".2g"}
    points = summaries(holders, source)
    rows = [
        [
            *(formatted(point[name] or 0, form) for name, form in forms.items()),
            point["solver"],
            point["date"],
        ]
        for point in points
    ]
    error = holders[0].units("bits").distortion_name
    show(f"The best known upper bounds on R(D) of {source.name}", "bold")
    show(f"bits for each row; {error}; objective in nats, ± its standard error", "dim")
    show_table([*header, "objective", "±", "solver", "since"], rows, text=[6, 7])
    for text in dict.fromkeys(f"{credit(r)} {r.link or ''}" for r in holders if r.by or r.link):
        show(text.strip(), wrap=False)


def _show_reported(source: Source, holders: list["Record"], registry: "Registry") -> None:
    from ..analysis.best_known import against_reported
    from ..analysis.reported import by_paper, reported_points
    from ..report.best_known import reported_table
    from ..report.rate_charts import source_units

    reported = reported_points(source, registry)
    differences = against_reported(holders, reported)
    for points in by_paper(reported):
        curve = points[0].curve
        table = reported_table("", points, holders, source_units(source, "bits"), source.pixels)
        show()
        show(f"Reported, and not checked: {curve.method}, from {curve.citation}", "bold")
        show(table.caption, "dim")
        show_table(table.header, table.texts, table.text_columns)
        if curve.method in differences:
            show(f"BD-rate of the best known curve against it: {differences[curve.method]}")
