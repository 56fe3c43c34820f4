"""PNG and JPEG files, as grey values from 0 to 1."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Array, InputError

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


def read_grey(path: Path) -> Array:
    """The image the right way up. Transparency is ignored."""
    from PIL import ImageOps

    with _opened(path) as stored:
        image = ImageOps.exif_transpose(stored) or stored
        is_deep = image.mode.startswith("I")  # 16 bits, which Pillow's conversion would clip
        levels: Array = np.asarray(image if is_deep else image.convert("L"))
        return levels / (65535 if is_deep else 255)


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
