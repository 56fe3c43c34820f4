"""Solutions of any type: checked, and kept in .npz files."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Atoms, Autoencoder, InputError, Invalid, Mixture, Reproduction, Tree
from .atoms import CheckedAtoms
from .autoencoder import CheckedAutoencoder
from .channel import ChannelOutput
from .checks import Checked, Verifiable
from .mixture import CheckedMixture
from .tree import CheckedTree

HEADERS = 1 << 16  # bytes that the arrays of a file may have beyond their values
# Each type that a file can hold, with the class that checks and scores it.
CHECKERS: dict[type, type[Checked]] = {
    Atoms: CheckedAtoms,
    Mixture: CheckedMixture,
    Tree: CheckedTree,
    Autoencoder: CheckedAutoencoder,
    ChannelOutput: ChannelOutput,
}

MAX_BYTES = max(checker.max_bytes for checker in CHECKERS.values()) + HEADERS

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
    """The checked solution in an .npz file, whose arrays tell its type. Nothing is unpickled.

    Args:
        path: the file.
        dim: d, the values in a row of the source.
    """
    if not path.is_file():
        raise InputError(f"no such file: {path}; give {_wanted()}")
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {
                each.filename.removesuffix(".npy"): each.file_size for each in archive.filelist
            }
        checker = next((each for each in CHECKERS.values() if each.recognises(sizes)), None)
        if checker and sum(sizes.values()) > checker.max_bytes + HEADERS:
            raise ValueError(f"it is over the limit of {checker.max_bytes >> 20:,} MiB")
        with np.load(path, allow_pickle=False) as file:
            found = {name: np.asarray(array) for name, array in file.items()} if checker else {}
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise Invalid(f"{path} cannot be read ({error}); give {_wanted()}") from None
    if checker is None:
        raise Invalid(f"{path} holds {', '.join(sizes) or 'nothing'}; give {_wanted()}")
    return checker.read(found, dim)


def load_verifiable(path: Path, dim: int) -> Verifiable:
    if not isinstance(found := load(path, dim), Verifiable):
        raise Invalid(f"a {found.kind} cannot be checked; give {_wanted()}")
    return found


def _wanted() -> str:
    kinds = (each for each in CHECKERS.values() if issubclass(each, Verifiable))
    return "an .npz with " + ", or ".join(each.file_holds for each in kinds)
