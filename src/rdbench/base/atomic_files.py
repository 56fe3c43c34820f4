"""Writing a file whole, or not at all."""

import os
import platform
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

import psutil

STALE_SECONDS = 24 * 3600  # after which no writer, on any host, is still at work on a file


@contextmanager
def atomic(path: Path, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` only once it is complete."""
    _sweep(path.parent.absolute())
    partial = path.with_name(f".{secrets.token_hex(8)}.{platform.node()}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):
            error.filename = str(path)
            error.filename2 = None
        raise
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


@cache
def _sweep(folder: Path) -> None:
    """Remove what writers that were killed have left."""
    for partial in folder.glob(f".{'[0-9a-f]' * 16}.*partial"):
        with suppress(OSError):
            _token, _, origin = partial.stem.removeprefix(".").partition(".")
            host, _, writer = origin.rpartition(".")
            is_dead = host == platform.node() and not psutil.pid_exists(int(writer))
            if is_dead or time.time() - partial.stat().st_mtime > STALE_SECONDS:
                partial.unlink()
