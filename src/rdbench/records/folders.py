"""Everything that is stored under some folders, for reporting and verifying."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..base.grouping import grouped
from ..interface import InputError
from .latest import current
from .migrations import with_rows_keys
from .schema import Bound, Record
from .store import Store

NAMED = "*_lam*_seed*.json"  # what marks a subfolder as one of results
BOUND = re.compile(r"_(dual|neural)_seed")


@dataclass
class StoredResults:
    files: dict[Path, Record] = field(default_factory=dict)
    """Every record, also those that a newer one has replaced and those made for a bound."""
    records: list[Record] = field(default_factory=list)
    """Those that count."""
    replaced: list[Record] = field(default_factory=list)
    """Those that do not, because their folder has a later run of the same task, solver and seed."""
    bounds: dict[Path, Bound] = field(default_factory=dict)
    damaged: list[Path] = field(default_factory=list)


def read_folders(folders: Iterable[Path], *, inner: bool = True) -> StoredResults:
    """All that is in the folders and, if `inner`, in the results folders inside them.

    The .json file of a record may stand in the place of a folder.
    """
    found = StoredResults()
    ranked = []
    for top in map(Path.expanduser, folders):
        if top.suffix == ".json" and top.is_file():
            ranked += _read_files(top.parent, [top], found)
            continue
        if not top.is_dir():
            raise InputError(f"no such folder: {top}; name the --out folder of a run")
        for folder in _folders(top) if inner else [top]:
            records = _read_files(folder, sorted(folder.glob("[!.]*.json")), found)
            made_for_bounds = folder != top and folder.parts[-2:] == ("bounds", "runs")
            ranked += [] if made_for_bounds else records
    # A copy of a folder holds the same runs, and not those of another entrant.
    ranked = [
        same[0] for same in grouped(ranked, lambda record: record.file and record.file.fingerprint)
    ]
    found.records = with_rows_keys(current(ranked, apart=True))
    kept = {record.file for record in found.records}
    found.replaced = [record for record in ranked if record.file not in kept]
    return found


def read_same_tasks(folder: Path, records: list[Record]) -> StoredResults:
    """The folder's records of the tasks that these have, where no optimum is known."""
    tasks = {
        record.stem.partition("_lam")[0] + f"_lam{record.lam:g}_"
        for record in records
        if record.gap is None
    }
    return read_folders(
        path for task in sorted(tasks) for path in sorted(folder.glob(f"{task}*.json"))
    )


def read_some(folders: list[Path]) -> StoredResults:
    """As `read_folders`, but finding nothing is an error."""
    found = read_folders(folders)
    if not (found.files or found.bounds or found.damaged):
        names = ", ".join(map(str, folders))
        raise InputError(f"no records in {names}; name the --out folder of a run")
    return found


def _read_files(folder: Path, paths: list[Path], found: StoredResults) -> list[Record]:
    """Add these files of the folder to `found`, and give their records."""
    store = Store(folder)
    records = []
    for path in paths:
        if folder.name == "bounds" and BOUND.search(path.name):
            bound = store.read(path.stem, Bound)
            if bound:
                found.bounds[path] = bound
        elif record := store.find(path.stem):
            found.files[path] = record
            records.append(record)
    found.damaged += [folder / f"{stem}.json" for stem in sorted(store.damaged)]
    return records


def _folders(top: Path) -> Iterator[Path]:
    for name, inner, _ in os.walk(top):
        inner[:] = sorted(each for each in inner if not each.startswith("."))
        folder = Path(name)
        if folder == top or any(folder.glob(NAMED)):
            yield folder
