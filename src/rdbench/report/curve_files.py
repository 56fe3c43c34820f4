"""The table and the picture that `curve` leaves in a folder."""

import csv
import tempfile
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from ..base.atomic_files import write
from ..base.escaping import csv_table, slug
from ..base.units import Units
from ..curves import output
from ..curves.result import Curve
from ..identity.sources import source_key
from ..interface import InputError
from ..records.store import Store
from . import charts, own_files
from .curve_chart import curve_chart

KEY = "source_key"  # the column that says whose table it is


@dataclass(frozen=True)
class CurveFolder:
    path: Path

    @classmethod
    def writable(cls, out: Path) -> "CurveFolder":
        """Raises InputError now, and not after the fits, if nothing can be written there."""
        path = Store(out).folder
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError as error:
            raise InputError(
                f"cannot write in {path}: {error.strerror}; choose another folder with --out"
            ) from None
        return cls(path)

    def save_table(self, curve: Curve, suffix: str) -> Path:
        """If its name or its picture's is taken, the name gets a part of this source's key."""
        key = source_key(curve.source)[:8]
        stem = f"{slug(curve.source.name)}-curve{suffix}"
        others = own_files.numbered(self.path / f"{stem}-{key}.png")
        names = chain([self.path / f"{stem}.png"], others)
        picture = own_files.free_picture(names, lambda table: _owner(table) == key)
        table = picture.with_suffix(".csv")
        rows = [
            row | {"flags": " ".join(row.get("flags", ()))}
            for row in output.rows(curve, curve.points)
        ]
        header = list(dict.fromkeys(name for row in rows for name in row))
        cells = ([*(row.get(name) for name in header), key] for row in rows)
        write(table, csv_table([*header, KEY], cells).encode())
        return table

    def save_picture(self, curve: Curve, units: Units, table: Path) -> Path | None:
        """Beside its table. None if it cannot be drawn."""
        picture = table.with_suffix(".png")
        return picture if charts.save(curve_chart(curve, units), picture) else None


def _owner(table: Path) -> str | None:
    with table.open(encoding="utf-8", errors="replace", newline="") as file:
        try:
            return next(csv.DictReader(file), {}).get(KEY)
        except csv.Error:
            return None
