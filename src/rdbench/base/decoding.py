"""Decoding the text files that people save."""

import codecs
import re
from pathlib import Path

from ..interface import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with plain newlines and without byte-order marks or an end-of-file mark."""
    try:
        text = content.decode(encoding or _encoding(content))
    except (LookupError, UnicodeDecodeError) as error:
        raise InputError(f"{path} cannot be decoded ({error}); save it as UTF-8") from None
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", ""))


def _encoding(content: bytes) -> str:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """A legacy code page. Digits read the same in all of them: only names depend on the guess."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"  # accents among Latin letters, too few for statistics
    pages = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
    guess = from_bytes(content, cp_isolation=pages).best()
    return guess.encoding if guess else "latin-1"
