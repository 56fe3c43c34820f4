"""Real codecs, with the settings that are best for squared error.

Pillow runs AVIF and JPEG, because imagecodecs cannot tune them for it.
"""

import io
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...base import machine
from ...interface import CHANNELS, Array, InputError
from ...numerics.rows import THREADS
from ..held_out import HeldOut
from .pieces import Piece, pieces

SETTINGS = 6
RANGE_BITS = 64  # for the least and the greatest value, if data are mapped to an image's levels
MOST_IMAGE_SIDE = 16_000  # that of WebP
TRIAL_VALUES = 1 << 18

Coded = tuple[int, Array]
"""The size in bytes, and the reproduction."""


def _by_pillow(x: Array, form: str, **settings: Any) -> Coded:
    from PIL import Image

    file = io.BytesIO()
    image = Image.fromarray(x)
    image.save(file, form, **settings)
    return file.tell(), np.asarray(Image.open(file).convert(image.mode))


def _by_imagecodecs(
    x: Array, name: str, decoding: dict[str, Any] | None = None, **settings: Any
) -> Coded:
    library = import_module("imagecodecs")
    content = getattr(library, f"{name}_encode")(np.ascontiguousarray(x), **settings)
    return len(content), np.asarray(getattr(library, f"{name}_decode")(content, **decoding or {}))


def _avif(x: Array, quality: float) -> Coded:
    chroma = "4:4:4" if x.ndim == 3 else "4:0:0"
    tuning = {"speed": 5, "advanced": {"tune": "psnr"}, "max_threads": 1, "autotiling": False}
    return _by_pillow(x, "AVIF", quality=int(quality), subsampling=chroma, **tuning)


def _jpeg(x: Array, step: float) -> Coded:
    """A flat table of steps is best for squared error."""
    return _by_pillow(x, "JPEG", qtables=[[int(step)] * 64] * 2, subsampling=0, optimize=True)


def _jpegxl(x: Array, distance: float) -> Coded:
    return _by_imagecodecs(x, "jpegxl", distance=distance, effort=7, usecontainer=False)


def _jpeg2000(x: Array, psnr: float) -> Coded:
    return _by_imagecodecs(x, "jpeg2k", level=psnr, reversible=False, codecformat="j2k")


def _webp(x: Array, quality: float) -> Coded:
    colour = x if x.ndim == 3 else np.dstack([x] * 3)
    size, y = _by_imagecodecs(colour, "webp", level=quality, lossless=False, method=6)
    return size, y if x.ndim == 3 else y.mean(axis=2)


def _sperr(x: Array, error: float) -> Coded:
    if x.ndim == 1:
        raise InputError("it needs two or three axes, and these data have one")
    psnr = 20 * math.log10(max(np.ptp(x) / error, 1.1))
    return _by_imagecodecs(x, "sperr", level=psnr, mode="psnr")


def _sz3(x: Array, error: float) -> Coded:
    return _by_imagecodecs(
        x, "sz3", {"shape": x.shape, "dtype": x.dtype}, mode="abs", abs=3**0.5 * error
    )


def _zfp(x: Array, error: float) -> Coded:
    return _by_imagecodecs(x, "zfp", level=10 * error, mode="a")


@dataclass(frozen=True)
class RealCodec:
    run: Callable[[Array, float], Coded]
    qualities: tuple[float, ...] = ()
    """Those of a codec of images. Any other takes about the root mean squared error."""
    library: str = "imagecodecs"


CODECS = {
    "avif": RealCodec(_avif, (20, 32, 44, 56, 68, 80), "PIL._avif"),
    "jpegxl": RealCodec(_jpegxl, (10, 6, 3.5, 2, 1.1, 0.6)),
    "jpeg2000": RealCodec(_jpeg2000, (28, 31, 34, 37, 40, 43)),
    "jpeg": RealCodec(_jpeg, (64, 40, 25, 16, 10, 6), "PIL"),
    "webp": RealCodec(_webp, (5, 25, 50, 75, 87, 95)),
    "sperr": RealCodec(_sperr),
    "sz3": RealCodec(_sz3),
    "zfp": RealCodec(_zfp),
}


def prepared(
    name: str, held_out: HeldOut, errors: tuple[float, float] | None
) -> Callable[[], Iterator[tuple[Array, Array]]]:
    """A function that runs the codec at each setting. Raises InputError now if it cannot run."""
    codec = CODECS[name]
    if not find_spec(codec.library):
        remedy = (
            "upgrade Pillow" if codec.library != "imagecodecs" else machine.how_to_install("codecs")
        )
        raise InputError(f"{name} needs {codec.library}: {remedy}")
    if errors is None:
        raise InputError(f"{name} is made for squared error; give your own codec as a function")
    return partial(_settings, codec, held_out, errors)


def _settings(
    codec: RealCodec, held_out: HeldOut, errors: tuple[float, float]
) -> Iterator[tuple[Array, Array]]:
    source = held_out.source.untransformed()
    rows = source.test()
    layout = source.layout()
    largest = pieces(layout)
    in_blocks = pieces(layout, held_out.labels)
    # The codecs get values of about 1, so that no result depends on the unit.
    low, unit = _levels(rows, source.is_image) if codec.qualities else (0.0, float(rows.std()))
    x = (rows - low) / unit
    has_range = codec.qualities and (low, unit) not in ((0, 1), (0, 1 / 255))
    code = partial(_as_images if codec.qualities else _as_field, codec.run)
    share = math.sqrt(rows.var(axis=0).mean() / held_out.every.var(axis=0).mean()) / unit
    wanted = np.sqrt(np.geomspace(errors[0] / 1.2, errors[1] * 1.2, SETTINGS)) * share
    trial = max(largest, key=lambda piece: min(piece.rows.size * x.shape[1], TRIAL_VALUES)).of(x)
    for setting in codec.qualities or (_aimed(code, trial, error) for error in wanted):
        bits, y = _coded(partial(code, setting=setting), largest, x)
        if len(in_blocks) > len(largest):  # coding them apart shows how the bits fall on them
            shares, _ = _coded(partial(code, setting=setting), in_blocks, x)
            bits = shares * bits.sum() / shares.sum()
        yield bits + RANGE_BITS * bool(has_range) / len(x), y * unit + low


def _coded(code: Callable[[Array], Coded], parts: list[Piece], x: Array) -> tuple[Array, Array]:
    """The bits of each row, and the reproductions."""
    bits = np.empty(len(x))
    y = np.empty_like(x)

    def one(piece: Piece) -> None:
        size, values = code(piece.of(x))
        bits[piece.rows] = 8 * size / piece.rows.size
        piece.put(values, y)

    with ThreadPoolExecutor(THREADS.get() or len(machine.cores())) as pool:
        list(pool.map(one, parts))
    return bits, y


def _aimed(code: Callable[..., Coded], x: Array, error: float) -> float:
    """The setting that gives about this error. A codec's own is often far below its tolerance."""
    setting = error
    for _ in range(2):
        found = math.sqrt(np.mean((code(x, setting)[1] - x) ** 2))
        setting *= float(np.clip(error / found, 0.5, 2)) if found else 1
    return setting


def _levels(rows: Array, is_image: bool) -> tuple[float, float]:
    """The value of an image's level 0, and the step to the next of its 256."""
    if is_image:
        return 0, 1 / 255
    if rows.min() >= 0 and rows.max() <= 255 and not (rows % 1).any():
        return 0, 1
    return float(rows.min()), float(np.ptp(rows) / 255)


def _as_images(run: Callable[[Array, float], Coded], x: Array, setting: float) -> Coded:
    """Further axes are stacked into one tall image."""
    pixels = np.round(x).astype(np.uint8).squeeze()
    if pixels.ndim < 2:
        raise InputError("it needs images, and these data have one axis")
    is_planar = pixels.ndim == 3 and len(pixels) == 3 and pixels.shape[-1] != 3
    pixels = np.moveaxis(pixels, 0, -1) if is_planar else pixels
    line = pixels.shape[-2:] if pixels.ndim > 2 and pixels.shape[-1] == 3 else pixels.shape[-1:]
    tall = pixels.reshape(-1, *line)
    sizes, parts = zip(
        *(
            run(each, setting)
            for each in np.array_split(tall, math.ceil(len(tall) / MOST_IMAGE_SIDE))
        ),
        strict=True,
    )
    y = np.concatenate(parts).reshape(pixels.shape)
    return sum(sizes), (np.moveaxis(y, -1, 0) if is_planar else y).reshape(x.shape)


def _as_field(run: Callable[[Array, float], Coded], x: Array, setting: float) -> Coded:
    """Channels are coded one by one, and axes beyond three are stacked."""
    values = x.squeeze()
    if values.ndim > 1 and values.shape[-1] <= min(CHANNELS, 4):
        sizes, parts = zip(
            *(_as_field(run, each, setting) for each in np.moveaxis(values, -1, 0)), strict=True
        )
        return sum(sizes), np.stack(parts, -1).reshape(x.shape)
    values = values.reshape(-1, *values.shape[-2:]) if values.ndim > 3 else np.atleast_1d(values)
    is_fine = abs(values).max() > 1e5 * setting
    size, y = run(values.astype(np.float64 if is_fine else np.float32), setting)
    return size, y.reshape(x.shape)
