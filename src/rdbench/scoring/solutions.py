"""Solutions of any type: checked, and kept in .npz files."""

import io
import os
import textwrap
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..base.downloads import fetch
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
FOR_MANY_SLOPES = CheckedPredictor.kind  # the kind of solution that takes λ as an input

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


def load(path: Path, shape: Shape | int | None) -> Checked:
    """The checked solution in an .npz file, whose arrays tell its type. Nothing is unpickled.

    Args:
        path: the file.
        shape: that of a row of the source, or its length. With None, the file decides.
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
    return checker.read(arrays, _axes(checker.dim_of(arrays) if shape is None else shape))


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


def load_verifiable(path: Path, shape: Shape | int | None) -> Checked:
    found = load(path, shape)
    if found.is_self_reported:
        raise Invalid(f"a {found.kind} cannot be checked; give {_wanted()}")
    return found


def file_of(place: str | os.PathLike[str]) -> Path:
    """A solution's file on this machine, from its path or its URL."""
    if "://" not in str(place):
        return Path(place).expanduser()
    return fetch(str(place), None, MAX_SOLUTION_BYTES)


def opened(given: Any, shape: Shape) -> Checked:
    """A solution that can be checked, or that in a file."""
    if isinstance(given, str | os.PathLike):
        return load_verifiable(file_of(given), shape)
    need_reproduction(given)
    return checked(given, shape)


def need_reproduction(given: Any) -> None:
    if not isinstance(given, Reproduction):
        kinds = ", ".join(kind.__name__ for kind in get_args(Reproduction))
        raise InputError(f"cannot use {type(given).__name__}; give a path, or one of {kinds}")


def public(solution: Checked) -> Reproduction:
    """As the plain type that a solver would yield."""
    kind = next(kind for kind, checker in CHECKERS.items() if isinstance(solution, checker))
    found: Reproduction = kind(*(getattr(solution, field.name) for field in fields(kind)))
    return found


def _axes(shape: Shape | int) -> Shape:
    return shape if isinstance(shape, tuple) else (shape,)


def _wanted() -> str:
    kinds = (each for each in CHECKERS.values() if not each.is_self_reported)
    return "an .npz with " + ", or ".join(each.file_holds for each in kinds)
