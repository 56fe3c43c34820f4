"""Everything that is stored under some folders, for reporting and verifying."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..interface import InputError
from .bound import Bound
from .schema import Record
from .store import Store, newest

NAMED = "*_lam*_seed*.json"  # what marks a subfolder as one of results


@dataclass
class StoredResults:
    files: dict[Path, Record] = field(default_factory=dict)
    """Every record, also those that a newer one has replaced and those made for a bound."""
    records: list[Record] = field(default_factory=list)
    """Those that count."""
    bounds: dict[Path, Bound] = field(default_factory=dict)
    damaged: list[Path] = field(default_factory=list)

    def solution(self, record: Record) -> Path | None:
        paths = (path.with_suffix(".npz") for path, each in self.files.items() if each is record)
        return next((path for path in paths if path.is_file()), None)


def read_folders(folders: Iterable[Path]) -> StoredResults:
    found, names = StoredResults(), []
    for top in folders:
        if not top.is_dir():
            raise InputError(f"no such folder: {top}; name the --out folder of a run")
        names.append(str(top))
        for folder in _folders(top):
            store = Store(folder)
            for path in sorted(folder.glob("[!.]*.json")):
                if folder.name == "bounds":
                    found.bounds |= {path: b} if (b := store.read(path.stem, Bound)) else {}
                elif record := store.find(path.stem):
                    found.files[path] = record
            found.damaged += [folder / f"{stem}.json" for stem in sorted(store.damaged)]
    if not (found.files or found.bounds or found.damaged):
        raise InputError(f"no records in {', '.join(names)}; name the --out folder of a run")
    ranked = (each for path, each in found.files.items() if path.parent.parent.name != "bounds")
    found.records = newest(ranked, each_machine=True)
    return found


def _folders(top: Path) -> Iterator[Path]:
    for name, inner, _ in os.walk(top):
        inner[:] = sorted(each for each in inner if not each.startswith("."))
        if (folder := Path(name)) == top or any(folder.glob(NAMED)):
            yield folder
