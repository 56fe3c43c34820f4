"""Score damaged solution files under a cap on memory and time. Any traceback is a fault.

python tools/damage_files.py [COUNT]
"""

import io
import resource
import signal
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from rdbench import InputError, load_source
from rdbench.scoring import solutions
from rdbench.scoring.judge import Judge

MEMORY = 3 << 30  # of address space
SECONDS = 5  # for one file
SOLUTIONS: list[dict[str, Any]] = [
    {"points": np.arange(40.0).reshape(20, 2), "weights": np.full(20, 0.05, np.float32)},
    {"means": np.eye(2), "factors": np.ones((2, 2, 1), np.float16)},
    {
        "means": np.arange(4.0).reshape(2, 2, 1),
        "factors": np.ones((2, 2, 1, 1)),
        "parents": np.array([-1, 0]),
        "transitions": np.full((2, 2, 2), 0.5),
        "basis": np.array([[0.6, 0.8], [0.8, -0.6]]),
        "centre": np.ones(2),
    },
]
# What a header may say instead, to a reader that checks no digest.
FORGERIES = [
    *(
        (b"<f8", other)
        for other in (b"|O8", b"<c8", b"|S8", b"<U2", b"|V8", b">f8", b"<M8", b"|S0")
    ),
    *((b"'shape': (", b"'shape': (" + n) for n in (b"-", b"0, ", b"1, ", b"99999999999", b"[")),
    (b"False", b"True "),
    (b"NUMPY\x01", b"NUMPY\x02"),
]


def try_files(path: Path, seeds: Iterable[int]) -> Counter[str]:
    """How many were refused, scored as before, or scored as the other solution that they became."""
    judge = Judge(load_source(np.random.default_rng(0).normal(size=(100, 2))), 1)
    outcomes: Counter[str] = Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        save = np.savez_compressed if rng.random() < 0.5 else np.savez
        save(path, **SOLUTIONS[seed % len(SOLUTIONS)])
        before = judge.score(solutions.load(path, 2)).objective
        is_repacked = rng.random() < 0.4
        damage = _repacked if is_repacked else _damaged
        path.write_bytes(damage(path.read_bytes(), rng))
        try:
            is_same = judge.score(solutions.load(path, 2)).objective == before
        except InputError as error:
            outcomes["refused" if "\n" not in str(error) else "refused in several lines"] += 1
            continue
        if is_same:
            outcomes["unchanged"] += 1
        else:
            outcomes["another solution" if is_repacked else f"misread (seed {seed})"] += 1
    return outcomes


def _damaged(content: bytes, rng: Generator) -> bytes:
    """With a bit flipped, or bytes overwritten, left out or cut off."""
    place = int(rng.integers(len(content)))
    length = int(rng.integers(1, 9))
    head = content[:place]
    tail = content[place + length :]
    flipped = bytes([content[place] ^ (1 << rng.integers(8))])
    choices = [
        head + flipped + content[place + 1 :],
        head + rng.bytes(length) + tail,
        head + b"\xff" * length + tail,
        head + tail,
        head,
    ]
    return choices[rng.choice(len(choices), p=[0.5, 0.2, 0.2, 0.05, 0.05])]


def _repacked(content: bytes, rng: Generator) -> bytes:
    """A sound archive, in which one array is damaged or forged."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = list(members)[rng.integers(len(members))]
    if rng.random() < 0.3:
        old, new = FORGERIES[rng.integers(len(FORGERIES))]
        padding = b" " * (len(new) - len(old))
        members[name] = members[name].replace(old, new).replace(padding + b"\n", b"\n", 1)
    else:
        members[name] = _damaged(members[name], rng)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return buffer.getvalue()


def main(count: int) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            signal.alarm(SECONDS)
            outcomes += try_files(Path(folder) / "damaged.npz", [seed])
    print(dict(outcomes))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)
