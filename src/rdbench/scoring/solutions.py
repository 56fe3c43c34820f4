"""Solutions of any type: checked, and kept in .npz files."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Array, Atoms, Autoencoder, InputError, Invalid, Mixture, Reproduction, Tree
from .atoms import CheckedAtoms
from .autoencoder import CheckedAutoencoder
from .channel import ChannelOutput
from .checks import Checked, Verifiable
from .mixture import CheckedMixture
from .tree import CheckedTree

MAX_BYTES = 4 << 30
# Each type that a file can hold, with the class that checks and scores it.
CHECKERS: dict[type, type[Checked]] = {
    Atoms: CheckedAtoms,
    Mixture: CheckedMixture,
    Tree: CheckedTree,
    Autoencoder: CheckedAutoencoder,
    ChannelOutput: ChannelOutput,
}

Scorable = Reproduction | Checked


def checker_of(solution: Scorable) -> type[Checked]:
    return next(checker for kind, checker in CHECKERS.items() if isinstance(solution, kind))


def checked(solution: Scorable, dim: int) -> Checked:
    """The solution on the host, with its numbers in float64. Raises Invalid with the cause."""
    checker = checker_of(solution)
    return checker.read(checker.arrays(solution, dim), dim)


def dumps(solution: Scorable, dim: int) -> bytes:
    arrays: dict[str, Any] = checker_of(solution).arrays(solution, dim)
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def load(path: Path, dim: int) -> Checked:
    """The checked solution in an .npz file, whose arrays tell its type."""
    found = _read(path)
    for checker in CHECKERS.values():
        if checker.recognises(found):
            return checker.read(found, dim)
    raise Invalid(f"{path} holds {', '.join(found) or 'nothing'}; give {_wanted()}")


def load_verifiable(path: Path, dim: int) -> Verifiable:
    if not isinstance(found := load(path, dim), Verifiable):
        raise Invalid(f"a {found.kind} cannot be checked; give {_wanted()}")
    return found


def _read(path: Path) -> dict[str, Array]:
    """Nothing is unpickled."""
    if not path.is_file():
        raise InputError(f"no such file: {path}; give {_wanted()}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError("it is over the limit of 4 GiB")
        with np.load(path, allow_pickle=False) as file:
            return {name: np.asarray(array) for name, array in file.items()}
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise Invalid(f"{path} cannot be read ({error}); give {_wanted()}") from None


def _wanted() -> str:
    kinds = (each for each in CHECKERS.values() if issubclass(each, Verifiable))
    return "an .npz with " + ", or ".join(each.file_holds for each in kinds)
