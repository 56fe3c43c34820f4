"""Solutions of any type: checked, and kept in .npz files."""

import io
import textwrap
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import (
    Atoms,
    Autoencoder,
    InputError,
    Invalid,
    Mixture,
    Predictor,
    Reproduction,
    Tree,
)
from . import npz
from .atoms import CheckedAtoms
from .autoencoder import CheckedAutoencoder
from .channel import ChannelOutput
from .contract import Checked
from .mixture import CheckedMixture
from .networks.shapes import Shape
from .predictor import CheckedPredictor
from .tree import CheckedTree

HEADERS = 1 << 20  # bytes that the arrays of a file may have beyond their values
# A file may unpack to so many bytes, or to so many times its own size.
FREE_BYTES = 256 << 20
MAX_EXPANSION = 100
# Each type that a file can hold, with the class that checks and scores it.
CHECKERS: dict[type, type[Checked]] = {
    Atoms: CheckedAtoms,
    Mixture: CheckedMixture,
    Tree: CheckedTree,
    Autoencoder: CheckedAutoencoder,
    Predictor: CheckedPredictor,
    ChannelOutput: ChannelOutput,
}

MAX_SOLUTION_BYTES = max(checker.max_bytes for checker in CHECKERS.values()) + HEADERS

Scorable = Reproduction | Checked


def checker_of(solution: Scorable) -> type[Checked]:
    return next(checker for kind, checker in CHECKERS.items() if isinstance(solution, kind))


def is_sampled(kind: str) -> bool:
    """Whether the judge's own draws add noise to the score of this kind of solution."""
    return any(each.kind == kind and each.is_sampled for each in CHECKERS.values())


def checked(solution: Scorable, shape: Shape | int) -> Checked:
    """The solution on the host, with its numbers in float64. Raises Invalid with the cause."""
    checker = checker_of(solution)
    return checker.read(checker.arrays(solution, _axes(shape)), _axes(shape))


def dumps(solution: Scorable, shape: Shape | int) -> bytes:
    arrays: dict[str, Any] = checker_of(solution).arrays(solution, _axes(shape))
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def load(path: Path, shape: Shape | int) -> Checked:
    """The checked solution in an .npz file, whose arrays tell its type. Nothing is unpickled.

    Args:
        path: the file.
        shape: that of a row of the source, or its length.
    """
    if not path.is_file():
        raise InputError(f"no such file: {path}; give {_wanted()}")
    try:
        with zipfile.ZipFile(path) as archive:
            headers = npz.headers(archive)
            checker = next((each for each in CHECKERS.values() if each.recognises(headers)), None)
            if checker is None:
                raise ValueError(
                    f"it holds {textwrap.shorten(', '.join(headers), 200) or 'nothing'}"
                )
            _check_size(checker, headers, path.stat().st_size)
            arrays = {name: npz.read(archive, header) for name, header in headers.items()}
    except PermissionError:
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit into this machine's memory") from None
    except npz.DAMAGE as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise Invalid(f"{path} cannot be read ({cause}); give {_wanted()}") from None
    return checker.read(arrays, _axes(shape))


def _check_size(checker: type[Checked], headers: dict[str, npz.Header], file_size: int) -> None:
    """Numbers are scored in float64, so they count eight bytes each, however they are stored."""
    size = 0
    for name, header in headers.items():
        size += (
            header.bytes
            if checker.is_network(name, headers)
            else max(header.bytes, 8 * header.count)
        )
    if size > checker.max_bytes:
        raise ValueError(
            f"it unpacks to {size >> 20:,} MiB, over the limit of {checker.max_bytes >> 20:,} MiB"
        )
    if size > max(FREE_BYTES, MAX_EXPANSION * file_size):
        raise ValueError(
            f"it unpacks to {size >> 20:,} MiB, which is over {MAX_EXPANSION} times its size; "
            "save it with numpy.savez, which does not compress"
        )


def load_verifiable(path: Path, shape: Shape | int) -> Checked:
    found = load(path, shape)
    if found.is_self_reported:
        raise Invalid(f"a {found.kind} cannot be checked; give {_wanted()}")
    return found


def _axes(shape: Shape | int) -> Shape:
    return shape if isinstance(shape, tuple) else (shape,)


def _wanted() -> str:
    kinds = (each for each in CHECKERS.values() if not each.is_self_reported)
    return "an .npz with " + ", or ".join(each.file_holds for each in kinds)
