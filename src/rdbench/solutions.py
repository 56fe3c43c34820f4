"""Solutions as data: brought to the host, checked, and kept in .npz files."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .interface import Array, Atoms, Channel, InputError, Mixture

WEIGHT_TOLERANCE = 1e-3  # of their sum, which single precision does not keep at exactly 1
MAX_BYTES = 4 << 30


class Invalid(InputError):
    """A solution that cannot be scored."""


@dataclass(frozen=True, eq=False)
class Applied:
    """What a channel gave for every `stride`-th held-out row."""

    reproduction: Array
    rate: Array
    stride: int = 1


Stored = Atoms | Mixture | Applied


def to_host(value: Any, name: str) -> Array:
    """A numpy, JAX or torch array, or nested lists, in float64."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        value = value.double() if value.is_floating_point() else value
    try:
        array = np.asarray(value)
        if array.dtype.kind in "cOSUMm":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise Invalid(f"{name} is not an array of real numbers: {error}") from None


def apply(channel: Channel, test: Array, seed: int, stride: int = 1) -> Applied:
    result = channel.apply(np.array(test[::stride]), seed)
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise Invalid("a channel's apply(x, seed) must return (reproduction, rate)")
    return Applied(to_host(result[0], "reproduction"), to_host(result[1], "rate"), stride)


def arrays(solution: Stored) -> dict[str, Array]:
    fields = vars(solution).items()
    return {name: to_host(value, name) for name, value in fields if value is not None}


def size(solution: Stored) -> int | None:
    """The number of atoms or Gaussians."""
    if isinstance(solution, Applied):
        return None
    return len(solution.points if isinstance(solution, Atoms) else solution.means)


def checked(solution: Stored, dim: int) -> Stored:
    """The solution in float64 on the host, with weights that sum to 1; or why it is invalid."""
    found = arrays(solution)
    for name, array in found.items():
        if not np.isfinite(array).all():
            cause = "NaN" if np.isnan(array).any() else "an infinite value"
            raise Invalid(f"{name} holds {cause}; every number must be finite")
    name, rows = next(iter(found.items()), ("points", np.empty(0)))
    if rows.ndim == 1 and dim == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or rows.shape[1] != dim or not len(rows):
        raise Invalid(f"{name} has shape {rows.shape}; this source needs (n, {dim}), with n ≥ 1")
    n = len(rows)
    for name in found.keys() & {"weights", "rate"}:
        if found[name].shape != (n,):
            raise Invalid(f"{name} has shape {found[name].shape}; it must be ({n},)")
    if isinstance(solution, Applied):
        return Applied(rows, found["rate"], int(solution.stride))
    if (weights := found.get("weights")) is not None:
        if weights.min() < 0:
            raise Invalid(f"weights must not be negative, and one is {weights.min():g}")
        if abs(weights.sum() - 1) > WEIGHT_TOLERANCE:
            raise Invalid(f"weights sum to {weights.sum():g}; divide them by their sum")
        weights = weights / weights.sum()
    if isinstance(solution, Atoms):
        return Atoms(rows, weights)
    factors = found.get("factors", np.empty(0))
    if factors.ndim != 3 or factors.shape[:2] != (n, dim):
        raise Invalid(f"factors has shape {factors.shape}; it must be ({n}, {dim}, r)")
    return Mixture(rows, factors, weights)


def dumps(solution: Stored) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays(solution))
    return buffer.getvalue()


def load(path: Path, kinds: tuple[type[Stored], ...] = (Atoms, Mixture)) -> Stored:
    """The solution in an .npz file. Nothing is unpickled."""
    wanted = "an .npz with `points`, or `means` and `factors`, and optionally `weights`"
    if not path.is_file():
        raise InputError(f"no such file: {path}; give {wanted}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError("it is over the limit of 4 GiB")
        with np.load(path, allow_pickle=False) as file:
            found = dict(file)
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise Invalid(f"{path} cannot be read ({error}); give {wanted}") from None
    for kind in kinds:
        try:
            return kind(**found)
        except TypeError:
            continue
    raise Invalid(f"{path} holds {', '.join(found) or 'nothing'}; give {wanted}")
