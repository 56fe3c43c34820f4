"""Running a codec on the held-out rows, and measuring its error under the source's own weight."""

import logging
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...base.escaping import printable
from ...base.function_ref import FunctionRef
from ...base.number_types import is_numeric, to_numpy
from ...interface import Array, InputError, unknown
from ...numerics.distortions import units_of
from ..held_out import HeldOut
from . import real
from .points import MAX_POINTS, CodecPoint
from .tables import Signal, read_codecs

log = logging.getLogger("rdbench")

TRAIN_ROWS = 200_000

Settings = Iterable[tuple[Array, Any]]
"""At each setting: the bits of each held-out row, and the reproduction of all of them."""


def codec_points(
    against: list[Any],
    held_out: HeldOut,
    signal: Signal,
    seed: int,
    errors: tuple[float, float] | None,
) -> tuple[list[CodecPoint], list[str]]:
    """The points of all the codecs, and what went wrong in running them.

    Args:
        against: tables, names of real codecs, and functions or their addresses.
        held_out: the rows to code.
        signal: what a table's decibels refer to.
        seed: for the training rows.
        errors: the range of mean squared errors that a real codec should cover.
    """
    points = []
    runs: list[tuple[str, Callable[[], Settings]]] = []
    for given in against:  # whatever is wrong with the request shows before any codec runs
        if isinstance(given, str) and given in real.CODECS and not Path(given).is_file():
            runs.append((given, real.prepared(given, held_out, errors)))
        elif function := _function(given):
            name = getattr(function, "__name__", type(function).__name__)
            runs.append((name, lambda codec=function: _called(codec, held_out, seed)))  # type: ignore[misc]
        else:
            points += read_codecs(given, signal)
    failures = []
    for name, settings in runs:
        log.info("running %s", printable(name))
        count = len(points)
        try:
            with redirect_stdout(sys.stderr):
                for bits, reproduction in settings():
                    points.append(_measured(name, bits, reproduction, held_out))
                    if len(points) - count >= MAX_POINTS:
                        raise InputError(f"it has over {MAX_POINTS:,} settings")
            if len(points) == count:
                raise InputError("it yields nothing; yield (size, reproduction) for each setting")
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, InputError) else _raised(error)
            failures.append(
                printable(
                    f"the codec {name} failed at its setting {len(points) - count + 1}: {cause}"
                )
            )
    return list(dict.fromkeys(points)), failures


def _function(given: Any) -> Callable[..., Any] | None:
    if callable(given):
        return given  # type: ignore[no-any-return]
    if not isinstance(given, str | os.PathLike) or Path(given).expanduser().exists():
        if str(given).endswith(".py"):
            raise InputError(f"{given} names no function; write it as {given}:function")
        return None
    if ":" not in str(given):
        if Path(given).suffix or len(Path(given).parts) > 1:
            return None
        raise unknown("codec", str(given), real.CODECS)
    reference = FunctionRef.parse(str(given), Path())
    try:
        with redirect_stdout(sys.stderr):
            function: Callable[..., Any] = reference.load()
    except Exception as error:
        raise InputError(f"{given} cannot be loaded: {_raised(error)}") from None
    return function


def _raised(error: BaseException) -> str:
    """With the place in the codec's own code."""
    import traceback

    own = [
        each
        for each in traceback.extract_tb(error.__traceback__)
        if "site-packages" not in each.filename
    ]
    own = [each for each in own if Path(__file__).parents[2] not in Path(each.filename).parents]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"


def _called(codec: Callable[..., Any], held_out: HeldOut, seed: int) -> Iterator[tuple[Array, Any]]:
    """The codec gets copies, so it may change them."""
    source = held_out.source.untransformed()
    train = source.sample("train", seed, TRAIN_ROWS if source.is_dataset else None)
    rows = source.test()
    results = codec(*(np.array(each).reshape(-1, *source.shape) for each in (train, rows)))
    is_one_pair = (
        isinstance(results, tuple) and len(results) == 2 and not isinstance(results[0], tuple)
    )
    for result in [results] if is_one_pair else results or ():
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise InputError(f"it gives {type(result).__name__}; yield (size, reproduction)")
        yield _bits(result[0], len(rows)), result[1]


def _bits(size: Any, rows: int) -> Array:
    """Of each row. A list with the bytes of each row lets the verdict pair the rates too."""
    if isinstance(size, list | tuple) and all(isinstance(each, bytes | bytearray) for each in size):
        if len(size) == rows:
            return np.array([8.0 * len(each) for each in size])
        size = b"".join(size)
    if isinstance(size, bytes | bytearray | memoryview):
        size = 8 * memoryview(size).nbytes
    elif getattr(size, "shape", None) == ():
        size = size.item()
    if isinstance(size, bool) or not isinstance(size, Real) or not 0 <= float(size) < math.inf:
        found = size if isinstance(size, Real) else type(size).__name__
        raise InputError(
            f"its size is {found}; give the number of bits of all the rows, or their bytes"
        )
    return np.full(rows, float(size) / rows)


def _measured(name: str, bits: Array, reproduction: Any, held_out: HeldOut) -> CodecPoint:
    source = held_out.source
    count = len(held_out.every)
    values = to_numpy(reproduction)
    if values.shape not in ((count, *source.shape), (count, source.dim)) and (
        source.dim > 1 or values.shape != (count,)
    ):
        raise InputError(
            f"its reproduction has the shape {values.shape}, and the rows have "
            f"{(count, *source.shape)}"
        )
    if not is_numeric(values.dtype) or values.dtype.kind == "c" or not np.isfinite(values).all():
        raise InputError(
            "its reproduction holds NaN, or other values that are no finite real numbers"
        )
    values = values.reshape(count, -1).astype(np.float64)
    distortions = held_out.distortion.paired(held_out.every, source.transformed(values))
    # Scaling rounds, so a lossless codec is told by its own values.
    distortions[(values == source.untransformed().test()).all(axis=1) & (not source.finite)] = 0
    blocks = held_out.blocks(bits * math.log(2), distortions)
    mse = units_of("bits", source.distortion, source.dim).distortion(float(distortions.mean()))
    return CodecPoint(name, float(bits.mean()), mse, held_out.psnr(blocks), blocks=blocks)
