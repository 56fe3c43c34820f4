"""Putting a new site in the place of an old one, among files that may be the user's."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from ..base.atomic_files import write
from ..interface import InputError
from .blocks import Files

MANIFEST = ".rdbench-site"  # lists our files, so that a later report removes no others


def check_folder(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder for the site")


def replace_site(out: Path, files: Files) -> None:
    """The old site stays until all of the new one is on the disk. Two reports take turns."""
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / f"{MANIFEST}.lock"):
        earlier = _earlier_files(out)
        for name in files.keys() - earlier - {".nojekyll"}:
            if (out / name).exists():
                raise InputError(
                    f"{out / name} is not from an earlier report; choose another --out"
                )
        staged = out / f"{MANIFEST}.new"
        try:
            _stage(staged, out, files)
            _list(out, earlier | files.keys())
            for name in sorted(files, key=lambda name: name.endswith(".html")):
                (staged / name).replace(out / name)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
        for name in earlier - files.keys():
            (out / name).unlink(missing_ok=True)
        _list(out, set(files))


def _stage(staged: Path, out: Path, files: Files) -> None:
    for folder in {Path(name).parent for name in files}:
        (staged / folder).mkdir(parents=True, exist_ok=True)
        (out / folder).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if isinstance(content, Path):
            shutil.copyfile(content, staged / name)
        else:
            (staged / name).write_bytes(content)


def _list(out: Path, names: set[str]) -> None:
    write(out / MANIFEST, json.dumps(sorted(names), indent=0).encode())


def _earlier_files(out: Path) -> set[str]:
    with suppress(FileNotFoundError, ValueError, TypeError):
        names = json.loads((out / MANIFEST).read_bytes())
        return {name for name in names if (out / name).resolve().is_relative_to(out.resolve())}
    return set()
