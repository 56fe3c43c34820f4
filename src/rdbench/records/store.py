"""A results folder: for each run a .json record, its .npz solution and its .log."""

import json
import logging
import os
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from ..base.atomic_files import write
from ..interface import InputError
from .latest import current
from .migrations import migrated
from .provenance import RecordFile
from .schema import FORMAT, Record, Stamped

log = logging.getLogger("rdbench")

MAX_RECORD_BYTES = 16 << 20

S = TypeVar("S", bound=Stamped)


@dataclass(frozen=True)
class RunFiles:
    """What is stored for one run: its .json, its .npz and its .log."""

    record: Record
    solution: bytes | None = None
    log: str = ""


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        self.damaged: set[str] = set()
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file; name a folder for the results")

    def find(self, stem: str) -> Record | None:
        return self.read(stem, Record)

    def read(self, stem: str, model: type[S]) -> S | None:
        """What is stored under this name, unless it is absent or damaged. Damage is named once."""
        try:
            found = read(self.folder / f"{stem}.json", model)
        except FileNotFoundError:
            return None
        except InputError as error:
            if stem not in self.damaged:
                log.warning("%s", error)
            self.damaged.add(stem)
            return None
        _settle(found)
        return found

    def save(self, files: RunFiles) -> Record:
        """Store what the judge has just made, unless that would put a failure over a result."""
        record = files.record
        failure = self.folder / f"{record.stem}.failed.log"
        earlier = self.find(record.stem)
        if earlier and earlier.status == "ok" and record.status != "ok":
            write(failure, files.log.encode())
            reason = f"{record.reason}; the folder keeps the earlier result"
            return record.model_copy(update={"reason": reason})
        self.write(record.stem, record, files.solution, files.log)
        failure.unlink(missing_ok=True)
        assert record.file
        record.file.keep_receipt()  # which spares a report from scoring it again
        return record

    def write(self, stem: str, entry: Stamped, solution: bytes | None, output: str = "") -> None:
        """Replace a result whole, by the one rename of its record.

        Until then the new solution waits under a hidden name, where only the new record finds it.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        record, arrays, text = (self.folder / f"{stem}.{end}" for end in ("json", "npz", "log"))
        content = _json(entry, record)
        assert entry.file
        if solution:
            write(entry.file.pending, solution)
        write(record, content)
        if solution:
            _settle(entry)
        else:
            arrays.unlink(missing_ok=True)
        text.unlink(missing_ok=True)
        if output:
            write(text, output.encode())

    def namesakes(self, records: list[Record]) -> set[str]:
        """The stems of the stored records that are named like one of these, whatever their key."""
        prefixes = {record.stem.rpartition("_")[0] for record in records}
        stems = (path.stem for path in self.folder.glob("[!.]*.json"))
        return {stem for stem in stems if stem.rpartition("_")[0] in prefixes}

    def prefer(self, records: list[Record]) -> list[Record]:
        """Note that these were asked for again, if a newer record would count in their place."""
        now = datetime.now(UTC)
        others = self.namesakes(records) - {record.stem for record in records}
        rivals = list(filter(None, map(self.find, others)))
        if not rivals:
            return records
        counted = {record.key for record in current([*rivals, *records])}
        return [each if each.key in counted else self._request(each, now) for each in records]

    def _request(self, record: Record, now: datetime) -> Record:
        has_receipt = record.file and record.file.receipt() == b""
        record = record.model_copy(update={"requested": now})
        path = self.folder / f"{record.stem}.json"
        write(path, _json(record, path))
        if has_receipt and record.file:
            record.file.keep_receipt()
        return record

    def claim(self, key: str) -> ExitStack | None:
        """Claim a run until the stack is closed. None if another command is computing it."""
        from filelock import FileLock, Timeout

        path = self.folder / f".{key[:12]}.lock"
        self.folder.mkdir(parents=True, exist_ok=True)
        claim = ExitStack()
        try:
            claim.enter_context(FileLock(path, timeout=0))
        except Timeout:
            return None
        except (OSError, NotImplementedError):  # without locks, the worst is a run computed twice
            pass
        claim.callback(path.unlink, missing_ok=True)
        return claim


def _settle(entry: Stamped) -> None:
    with suppress(OSError):  # another command was first, or the folder can only be read
        if entry.file and entry.is_pending:
            entry.file.pending.replace(entry.file.path.with_suffix(".npz"))


def _json(entry: Stamped, path: Path) -> bytes:
    """The content of the entry's file. The entry learns that it is stored there."""
    content = entry.model_dump_json(indent=1).encode() + b"\n"
    entry.stored_as(RecordFile.of(path, content))
    return content


def read(path: Path, model: type[S]) -> S:
    if not path.is_file() or path.stat().st_size > MAX_RECORD_BYTES:
        if not path.exists():
            raise FileNotFoundError(path)
        raise InputError(f"{path} is not a record, and is skipped")
    content = path.read_bytes()
    version = FORMAT
    try:
        record = model.model_validate_json(content)
        version = record.format
        if 1 <= version <= FORMAT:
            record.stored_as(RecordFile.of(path, content))
            return migrated(record)
        cause = f"format {version}"
    except ValidationError as error:
        fault = error.errors()[0]
        cause = ": ".join([*map(str, fault["loc"][:1]), fault["msg"]])
        with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
            version = int(json.loads(content)["format"])
    if version > FORMAT:
        raise InputError(f"{path} has format {version}; upgrade rdbench to read it")
    raise InputError(f"{path} is damaged ({cause}), and is skipped; its run can be made again")
