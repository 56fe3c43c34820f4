"""Decoding the text files that people save."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..interface import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
TEXT_CHUNK = 1 << 20  # bytes or characters that are read at a time
LONGEST_LINE = 1 << 26
CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19]")
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.I)  # a table's last row


class NotText(InputError):
    pass


@dataclass(frozen=True)
class Encoding:
    name: str
    is_guess: bool = False
    stray: str | None = None
    """Where a file that is otherwise UTF-8 has a byte of another encoding."""

    @classmethod
    def of_start(cls, path: Path) -> "Encoding":
        """A guess from the first bytes alone, which is enough for numbers."""
        with path.open("rb") as file:
            head = file.read(4096)
        for mark, name in MARKS.items():
            if head.startswith(mark):
                return cls(name, is_guess=True)
        for offset, name in enumerate(("utf-16-be", "utf-16-le")):
            if head[offset::2].count(0) > len(head) / 4:  # digits have a zero byte in UTF-16
                return cls(name, is_guess=True)
        return cls("utf-8", is_guess=True)

    @classmethod
    def of(cls, path: Path, words: Iterable[str] = ()) -> "Encoding":
        """The file's encoding. A legacy code page is preferred if the `words` occur under it."""
        marked = cls.of_start(path).name
        if not marked.startswith("utf-8"):
            return cls(marked)
        fault = _first_fault(path)
        if fault is None:
            return cls(marked)
        line, byte, content = fault
        if marked == "utf-8-sig" or _has_only_strays(content):
            return cls(marked, stray=f"line {line} has the byte 0x{byte:02X}, which is not UTF-8")
        return cls(_code_page(content, [word for word in words if not word.isascii()]), True)

    def chunks(self, path: Path) -> Iterator[str]:
        """The text in whole lines, with plain newlines, and no marks of its start or end."""
        errors = "replace" if self.stray or self.is_guess else "strict"
        try:
            with path.open(encoding=self.name, errors=errors, newline="") as file:
                while text := file.read(TEXT_CHUNK):
                    _check_is_text(text.rstrip("\x1a\0"), path)
                    rest = file.readline(LONGEST_LINE)
                    if len(rest) == LONGEST_LINE:
                        raise InputError(f"{path} has a line of over 64 MiB; give each row its own")
                    yield _plain((text + rest).rstrip("\x1a\0"))
        except LookupError:
            raise InputError(f"{path}: there is no encoding {self.name!r}") from None
        except UnicodeError as error:
            raise NotText(f"{path} is not {self.name} text ({error})") from None


def read_text(path: Path) -> str:
    """A small file, in which every character matters."""
    encoding = Encoding.of(path)
    if encoding.stray:
        raise InputError(f"{path}: {encoding.stray}, though the rest is; type that character again")
    return "".join(encoding.chunks(path))


def _check_is_text(text: str, path: Path) -> None:
    head = text[:4096]
    if "\0" in text or len(CONTROLS.findall(head)) > 1 + len(head) / 50:
        raise NotText(f"{path} is not a text file")


def _plain(text: str) -> str:
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n").replace("\ufeff", "")


def _first_fault(path: Path) -> tuple[int, int, bytes] | None:
    """The line and the byte at which UTF-8 first fails, and text from which to judge it."""
    line = 1
    unusual = b""
    with path.open("rb") as file:
        while content := file.read(TEXT_CHUNK) + file.readline(LONGEST_LINE):
            try:
                is_ascii = content.decode("utf-8").isascii()
            except UnicodeDecodeError as error:
                line += content.count(b"\n", 0, error.start)
                return line, content[error.start], unusual + content
            line += content.count(b"\n")
            unusual = unusual or (b"" if is_ascii else content)
    return None


def _has_only_strays(content: bytes) -> bool:
    """Whether some characters are good UTF-8, and each bad byte stands among plain ones."""
    runs = re.findall(r"[^\0-\x7f]+", content.decode("utf-8", "replace"))
    bad = [run for run in runs if "\ufffd" in run]
    return len(bad) < len(runs) and all(len(run) == 1 for run in bad) and len(bad) <= 20


def _code_page(content: bytes, words: list[str]) -> str:
    """A legacy code page. Digits read the same in all of them: only names depend on the guess."""
    from charset_normalizer import from_bytes

    for page in CODE_PAGES if words else ():
        if all(word in content.decode(page, "replace") for word in words):
            return page
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"  # accents among Latin letters, too few for statistics
    guess = from_bytes(content, cp_isolation=CODE_PAGES).best()
    return guess.encoding if guess else "latin-1"
