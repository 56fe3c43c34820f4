"""Giving each run a GPU of its own, also among the workers and commands of one node."""

import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base import gpus
from ..base.escaping import slug
from ..interface import InputError
from ..supervision.parent import Abandoned


@contextmanager
def claimed_gpu(
    wanted: bool, index: int | None, abandoned: Callable[[], bool]
) -> Iterator[gpus.Gpu | None]:
    """A GPU that no other run of this user has. It waits until there is one."""
    if not wanted:
        yield None
        return
    from filelock import FileLock, Timeout

    candidates = gpus.candidates(index)
    if not candidates:
        raise InputError(f"{platform.node()} has no device cuda:{index or 0}; use --device cpu")
    while not abandoned():
        for gpu in candidates:
            lock = Path(tempfile.gettempdir(), f"rdbench-{os.getuid()}-{slug(gpu.uuid)}.lock")
            try:
                claim = FileLock(lock).acquire(timeout=0)
            except Timeout:
                continue
            with claim:
                yield gpu
            return
        time.sleep(0.2)
    raise Abandoned
