"""PNG and JPEG files, as values from 0 to 1."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Array, InputError
from .arrays import Stored

ENDINGS = (".png", ".jpg", ".jpeg")
MAX_PIXELS = 1 << 26  # of one image: those of a large camera, and 512 MiB in float64


def image_files(folder: Path) -> tuple[Path, ...]:
    """Those in a folder and below it, in the order of their paths. Hidden ones are passed over."""
    paths = sorted(folder.rglob("*"), key=Path.as_posix)

    def is_hidden(path: Path) -> bool:
        return any(part.startswith(".") for part in path.relative_to(folder).parts)

    shown = (path for path in paths if not is_hidden(path))
    return tuple(path for path in shown if path.suffix.lower() in ENDINGS and path.is_file())


def pixel_count(path: Path) -> int:
    """From the file's header alone."""
    with _opened(path) as image:
        return int(image.width * image.height)


def are_grey(paths: Sequence[Path]) -> bool:
    def is_grey(path: Path) -> bool:
        with _opened(path) as stored:
            return stored.mode in ("1", "L", "LA") or stored.mode.startswith("I")

    return all(map(is_grey, paths))


def image(path: Path, is_grey: bool) -> Stored:
    """It is decoded only if some of it is read."""
    from PIL import ExifTags, Image

    with _opened(path) as stored:
        # A PNG's own method would decode the whole image.
        is_turned = Image.Image.getexif(stored).get(ExifTags.Base.Orientation, 1) > 4
        sides = stored.size if is_turned else stored.size[::-1]
    shape = sides if is_grey else (*sides, 3)
    return Stored(
        shape,
        np.dtype(float),
        lambda box: _scaled(_levels(path, is_grey)[box]),
        has_channels=not is_grey,
        is_image=True,
    )


def pixels(path: Path, is_grey: bool) -> Array:
    """The image the right way up: height × width, and × 3 in colour. Transparency is ignored."""
    return _scaled(_levels(path, is_grey))


def _scaled(levels: Array) -> Array:
    return levels / (255 if levels.dtype == np.uint8 else 65535)


def _levels(path: Path, is_grey: bool) -> Array:
    return _decoded(path, path.stat().st_mtime_ns, is_grey)


@lru_cache(1)
def _decoded(path: Path, _changed: int, is_grey: bool) -> Array:
    from PIL import ImageOps

    with _opened(path) as stored:
        upright = ImageOps.exif_transpose(stored) or stored
        if not upright.mode.startswith("I"):
            return np.asarray(upright.convert("L" if is_grey else "RGB"))
        deep = np.asarray(upright)  # 16 bits, which Pillow's conversion would clip
        return deep if is_grey else np.stack([deep] * 3, axis=-1)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from PIL import Image

    too_large = f"{path} is over the limit of {MAX_PIXELS:,} pixels; crop it, or remove it"
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, formats=["PNG", "JPEG"]) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            yield image
    except Image.DecompressionBombError:
        raise InputError(too_large) from None
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a PNG or JPEG image ({error}); save it again, or remove it"
        ) from None
