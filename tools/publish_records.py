"""Confirm the new records in results/, and add them to the package's list and best known curves.

Run it when an entry is merged, and before any solution is archived.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from rdbench.analysis import best_known, holders
from rdbench.analysis.confirmation import Confirmer, solution_file, with_judged_fields
from rdbench.analysis.verification import Verifier
from rdbench.base.grouping import grouped
from rdbench.records import provenance
from rdbench.records.folders import StoredResults, read_folders
from rdbench.records.schema import FORMAT, Record
from rdbench.records.store import RunFiles, Store
from rdbench.registry.lookup import Registry
from rdbench.scoring.judge import VERSION

ROOT = Path(__file__).resolve().parents[1]
OCTAVES = 4  # of slopes, on each side of a predictor's own


def all_holders(stored: StoredResults, confirmer: Confirmer) -> list[Record]:
    """Every record that holds or has held a point. The published ones keep their order."""
    datasets = {record.source_key: record.source for record in best_known.published()}
    for record in stored.files.values():
        source = confirmer.source(record)
        if source and source.is_dataset:
            datasets.setdefault(record.source_key, source.name)
    found = []
    for key in sorted(datasets, key=lambda key: datasets[key]):
        curve = best_known.curve_with(key, stored, confirmer)
        found += [with_latest_link(record, stored) for record in curve.history]
    return found


def other_points(history: list[Record], confirmer: Confirmer) -> Iterator[holders.Point]:
    registry = Registry()
    suites = [suite for suite in map(registry.suite, registry.entries["suites"]) if suite.ranked]
    tasks = [task for suite in suites for task in suite.tasks]
    for records in grouped(history, lambda record: record.source_key):
        curve = best_known.Curve()
        for record in records:
            curve.add(record)
        source = records[0].source
        ranked = {lam for task in tasks if task.source == source for lam in task.lam}
        for holder, lam in other_slopes(curve.holders, ranked):
            if moved := holders.at_slope(holder, lam, confirmer):
                yield holders.point_of(moved)


def other_slopes(curve: list[Record], ranked: set[float]) -> Iterator[tuple[Record, float]]:
    """Where two neighbours' lines cross, all around a predictor, and at the `ranked` slopes."""
    for low, high in pairwise(curve):
        saved = low.score.distortion - high.score.distortion
        crossing = float(f"{(high.score.rate - low.score.rate) / saved:.3g}") if saved else 0
        between = sorted(lam for lam in {crossing, *ranked} if low.lam < lam < high.lam)
        neighbours = [each for each in (low, high) if not holders.is_for_many_slopes(each)]
        yield from ((holder, lam) for lam in between for holder in neighbours)
    for holder in filter(holders.is_for_many_slopes, curve):
        around = {holder.lam * 2**octave for octave in range(-OCTAVES, OCTAVES + 1)}
        others = sorted((around | ranked) - {holder.lam})
        yield from ((holder, lam) for lam in others)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")


def write_history(history: list[Record]) -> None:
    write_lines(best_known.PUBLISHED, (each.model_dump_json(exclude={"trace"}) for each in history))
    best_known.published.cache_clear()


def list_as_published(file: provenance.RecordFile, turn: int) -> None:
    with provenance.PUBLISHED.open("a") as listing:
        print(turn, file.fingerprint, file=listing)
    provenance.published_turns.cache_clear()


def rescore_holders(results: Path) -> None:
    """Give our own holders the figures of today's judge. An entry stays as its authors made it."""
    confirmer = Confirmer(Registry(), afresh=True)
    today = {"judge": VERSION, "format": FORMAT}
    for path, record in read_folders([results]).files.items():
        is_ours = record.origin and record.origin.turn == 0
        if not (is_ours and record.judge < VERSION and best_known.is_holder(record)):
            continue
        verdict = confirmer.confirm(record)
        if not verdict.confirmed:
            sys.exit(f"{path}: {verdict.reason}")
        judged = verdict.confirmed.model_copy(update=today)
        Store(path.parent).save(RunFiles(judged, solution_file(record).read_bytes()))
        assert judged.file
        list_as_published(judged.file, turn=0)
        history = list(best_known.published())
        for i, holder in enumerate(history):
            if best_known.is_same_entry(holder, judged):
                history[i] = with_judged_fields(holder, judged).model_copy(update=today)
        write_history(history)


def with_latest_link(holder: Record, stored: StoredResults) -> Record:
    """Its authors may have scored it again, to add a link. That keeps its key and its date."""
    for record in stored.files.values():
        is_same_record = (record.key, record.created) == (holder.key, holder.created)
        if is_same_record and record.link and best_known.is_same_entry(record, holder):
            return holder.model_copy(update={"link": record.link})
    return holder


def is_of_a_suite(path: Path, registry: Registry) -> bool:
    """The folders of results/ that are named after suites are the maintainers' own."""
    return path.parts[0] in registry.entries["suites"]


def publish(results: Path) -> int:
    """Nothing is written unless every new record passes `verify`."""
    stored = read_folders([results])
    verifier = Verifier(Registry())
    files = [each.file for each in [*stored.files.values(), *stored.bounds.values()] if each.file]
    new = [file for file in files if not file.is_published]
    findings = [
        verifier.check(stored.files[file.path]) for file in new if file.path in stored.files
    ]
    faults = [f"{each.file}: {'; '.join(each.faults)}" for each in findings if each.faults]
    faults += [f"{path}: it is damaged" for path in stored.damaged]
    if faults:
        print(*faults, "Nothing is published.", sep="\n", file=sys.stderr)
        return 1
    history = all_holders(stored, verifier.confirmer)
    between = [json.dumps(point) for point in other_points(history, verifier.confirmer)]
    write_history(history)
    write_lines(holders.BETWEEN, between)
    next_turn = 1 + max(provenance.published_turns().values(), default=0)
    for file in new:
        is_ours = is_of_a_suite(file.path.relative_to(results), verifier.registry)
        list_as_published(file, 0 if is_ours else next_turn)
    print(f"{len(new):,} new records are published.")
    return 0


if __name__ == "__main__":
    rescore_holders(ROOT / "results")
    sys.exit(publish(ROOT / "results"))
