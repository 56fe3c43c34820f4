"""Solutions of any type: checked, and kept in .npz files."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Array, Atoms, InputError, Invalid, Mixture, Reproduction, Tree
from .atoms import CheckedAtoms
from .channel import ChannelOutput
from .checks import Checked, Distribution, to_host
from .mixture import CheckedMixture
from .tree import CheckedTree

MAX_BYTES = 4 << 30

# Each type that can be stored, with the class that checks and scores it.
DISTRIBUTIONS: dict[type, type[Distribution]] = {
    Atoms: CheckedAtoms,
    Mixture: CheckedMixture,
    Tree: CheckedTree,
}
SCORED: dict[type, type[Checked]] = {**DISTRIBUTIONS, ChannelOutput: ChannelOutput}

Scorable = Reproduction | Checked


def checked(solution: Scorable, dim: int) -> Checked:
    """The solution in float64 on the host. Raises Invalid with the cause."""
    found = arrays(solution)
    for name, array in found.items():
        if not np.isfinite(array).all():
            cause = "NaN" if np.isnan(array).any() else "an infinite value"
            raise Invalid(f"{name} holds {cause}; every number must be finite")
    checker = next(checker for kind, checker in SCORED.items() if isinstance(solution, kind))
    return checker.of(found, dim)


def arrays(solution: Scorable) -> dict[str, Array]:
    fields = vars(solution).items()
    return {name: to_host(value, name) for name, value in fields if value is not None}


def dumps(solution: Scorable) -> bytes:
    buffer = io.BytesIO()
    numbers: dict[str, Any] = arrays(solution)
    np.savez(buffer, **numbers)
    return buffer.getvalue()


def load(path: Path, dim: int) -> Checked:
    """The checked solution in an .npz file, whose arrays tell its type."""
    found = _read(path)
    for kind in SCORED:
        try:
            solution = kind(**found)
        except TypeError:
            continue
        return checked(solution, dim)
    raise Invalid(f"{path} holds {', '.join(found) or 'nothing'}; give {_wanted()}")


def load_distribution(path: Path, dim: int) -> Distribution:
    if not isinstance(found := load(path, dim), Distribution):
        raise Invalid(f"a {found.kind} is no distribution; give {_wanted()}")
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
            return dict(file)
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise Invalid(f"{path} cannot be read ({error}); give {_wanted()}") from None


def _wanted() -> str:
    return "an .npz with " + ", or ".join(each.file_holds for each in DISTRIBUTIONS.values())
