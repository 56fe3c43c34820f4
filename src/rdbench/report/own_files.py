"""Telling rdbench's figures and tables from a user's, so that it replaces only its own."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path


def free_picture(paths: Iterable[Path], is_our_table: Callable[[Path], bool]) -> Path:
    """The first of these PNGs that, with the CSV beside it, would replace only files of ours."""

    def is_free(picture: Path) -> bool:
        table = picture.with_suffix(".csv")
        is_taken = picture.exists() and not is_signed(picture)
        return not is_taken and (not table.exists() or is_our_table(table))

    return next(filter(is_free, paths))


def numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def is_signed(picture: Path) -> bool:
    return b"Software\0rdbench" in start_of(picture)


def start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(256)
    return b""


def signed(png: bytes) -> bytes:
    """With a mark by which rdbench knows its own picture later."""
    from PIL import Image, PngImagePlugin

    text = PngImagePlugin.PngInfo()
    text.add_text("Software", "rdbench")
    marked = io.BytesIO()
    with Image.open(io.BytesIO(png)) as image:
        image.save(marked, "png", pnginfo=text, dpi=image.info.get("dpi"))
    return marked.getvalue()
