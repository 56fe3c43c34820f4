"""Reading the text files that people save, a stretch of lines at a time."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..interface import InputError

# The commonest come first. In the wide ones, and only there, a digit or a newline has a zero byte.
NARROW = ["ascii", "utf_8", "cp1252", "cp1251", "cp1250", "cp932", "gb18030", "cp949", "cp950"]
WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
CHUNK = 1 << 20  # bytes or characters that are read at a time
LONGEST_LINE = 1 << 26


class NotText(InputError):
    pass


def encoding_of(path: Path) -> str:
    from charset_normalizer import from_bytes

    with path.open("rb") as file:
        start = file.read(CHUNK)
    while len(start) > CHUNK // 2 and not start[-1:].isascii():  # do not cut a character in two
        start = start[:-4]
    # Nearly any bytes are valid UTF-16, so there the text must also look tidy.
    names, mess = (WIDE, 0.4) if b"\0" in start.rstrip(b"\0") else (NARROW, math.inf)
    matches = from_bytes(start, cp_isolation=names, threshold=mess, preemptive_behaviour=False)
    if not matches:
        raise NotText(f"{path} is not a text file")
    found = min(matches, key=_unlikeliness).encoding
    return "utf_8" if found == "ascii" else found


def _unlikeliness(match: Any) -> tuple[bool, float, int]:
    """The library's own order takes a header with a few letters of UTF-8 or cp1252 for Korean."""
    rarity = min(map([*NARROW, *WIDE].index, match.could_be_from_charset))
    return match.encoding != "utf_8", match.chaos, rarity


def chunks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The text in whole lines, with plain newlines, and no marks of its start or end."""
    errors = "strict" if encoding else "replace"
    try:
        with path.open(encoding=encoding or encoding_of(path), errors=errors) as file:
            while start := file.read(CHUNK):
                rest = file.readline(LONGEST_LINE)
                text = (start + rest).rstrip("\x1a\0").replace("\ufeff", "")
                if "\0" in text:
                    raise NotText(f"{path} is not a text file")
                if len(rest) == LONGEST_LINE:
                    raise InputError(f"{path} has a line of over 64 MiB; give each row its own")
                yield text
    except LookupError:
        raise InputError(f"{path}: there is no encoding {encoding!r}") from None
    except UnicodeError as error:
        raise NotText(f"{path} is not {encoding} text ({error})") from None


def read_text(path: Path) -> str:
    return "".join(chunks(path))
