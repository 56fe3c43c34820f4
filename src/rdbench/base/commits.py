"""Which commit some code comes from."""

import json
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from . import machine

COMMIT = r"^[0-9a-f]{40,64}(-dirty)?$"
"""`-dirty` says that a tracked file had been changed."""
PATIENCE = 10  # seconds for git


def commit_of(file: Path, package: str | None = None) -> str | None:
    """The commit of the repository that tracks the file, or that pip installed `package` from."""
    found = _checked_out(file)
    if not found and package:
        found = _installed(package)
    return found if found and re.match(COMMIT, found) else None


@cache
def rdbench_commit() -> str | None:
    return commit_of(Path(machine.__file__), "rdbench")


def rdbench_version() -> str:
    """As in 0.3.0+g1a2b3c4, or 0.3.0+g1a2b3c4.dirty."""
    version = machine.version("rdbench") or "unknown"
    commit = rdbench_commit()
    return f"{version}+g{short(commit).replace('-', '.')}" if commit else version


def short(commit: str) -> str:
    digits, dash, state = commit.partition("-")
    return digits[:7] + dash + state


def _checked_out(file: Path) -> str | None:
    """A file in a virtual environment may lie in a repository that knows nothing of it."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "--literal-pathspecs", *arguments]
        done = subprocess.run(
            command, cwd=file.parent, capture_output=True, check=True, timeout=PATIENCE
        )
        return done.stdout.decode(errors="replace").strip()

    with suppress(OSError, subprocess.SubprocessError):
        if git("ls-files", "--", file.name):
            is_dirty = git("status", "--porcelain", "--untracked-files=no")
            return git("rev-parse", "HEAD") + ("-dirty" if is_dirty else "")
    return None


def _installed(package: str) -> str | None:
    """pip notes the commit of what it installs from a git URL (PEP 610)."""
    for name in metadata.packages_distributions().get(package, ()):
        with suppress(ValueError, KeyError, TypeError):
            origin = json.loads(metadata.distribution(name).read_text("direct_url.json") or "")
            return str(origin["vcs_info"]["commit_id"])
    return None
