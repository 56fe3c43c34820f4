"""Check what a branch adds to results/, apart from the published records.

    python tools/check_submission.py BASE

A submission may add records with their solutions, and add a link to a record. Every score that it
adds must be confirmed. The exit status is 1 otherwise.
"""

import json
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from rdbench.base.escaping import printable
from rdbench.cli import invoke
from rdbench.records.provenance import RecordFile
from rdbench.registry.lookup import Registry

# What `run` leaves beside its records. Nothing reads these, so they can do no harm.
LEFT_BY_RUN = re.compile(r"results/[^/]+/([^/]+\.log|gap-against-time(-\d+)?\.(png|csv))")


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], check=True, stdout=subprocess.PIPE).stdout


def changes(base: str) -> dict[Path, str]:
    """Each file that the branch changes, with git's letter for how: A, M, D or T."""
    listing = git("diff", "--name-status", "--no-renames", "-z", base, "HEAD")
    words = listing.decode(errors="surrogateescape").split("\0")[:-1]
    return {
        Path(name): how
        for how, name in zip(words[::2], words[1::2], strict=True)
        if how != "A" or Path(name).is_symlink() or not LEFT_BY_RUN.fullmatch(name)
    }


def only_adds_a_link(path: Path, base: str) -> bool:
    """Scoring an entry again also notes the machine, and may round the figures otherwise."""
    with suppress(ValueError, KeyError, TypeError):
        old = json.loads(git("show", f"{base}:{path}"))
        new = json.loads(path.read_bytes())
        kept = ("key", "created", "source", "source_key", "lam", "solver", "by", "budget")
        is_same = all(old[name] == new[name] for name in (*kept, "status", "solution"))
        return is_same and old["link"] is None and new["link"] is not None
    return False


def objection(path: Path, how: str, base: str) -> str | None:
    if path.parts[0] != "results":
        return "a submission may change only results/; send other changes apart"
    if path.is_symlink() or path.suffix not in (".json", ".npz"):
        return "a submission may hold only records and their solutions"
    if how != "A":
        is_allowed = how == "M" and path.suffix == ".json" and only_adds_a_link(path, base)
        return None if is_allowed else "a submission may not change or remove what is there"
    if path.parts[1] in Registry().entries["suites"]:
        return "this folder is for the maintainers' runs; use one with your own name"
    if path.suffix == ".npz":
        return None if path.with_suffix(".json").is_file() else "this solution has no record"
    if RecordFile.of(path, path.read_bytes()).is_published:
        return "this is a copy of a published record"
    return None


def check(branch_point: str) -> int:
    changed = changes(branch_point)
    objections = {path: objection(path, how, branch_point) for path, how in changed.items()}
    for path, text in objections.items():
        if text:
            print(printable(f"{path}: {text}"))
    records = {path.with_suffix(".json") for path, text in objections.items() if not text}
    status = invoke(["verify", "--strict", *sorted(map(str, records))]) if records else 0
    return int(bool(status) or any(objections.values()))


if __name__ == "__main__":
    sys.exit(check(git("merge-base", sys.argv[1], "HEAD").decode().strip()))
