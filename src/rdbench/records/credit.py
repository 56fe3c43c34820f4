"""Whose a solution is, and what names may be given."""

import unicodedata
from dataclasses import dataclass

from ..base.downloads import check_address
from ..interface import InputError
from .schema import CREDIT_LENGTH


@dataclass(frozen=True)
class Credit:
    name: str
    by: str | None = None
    link: str | None = None

    def __post_init__(self) -> None:
        _check_text("the solver's name", self.name)
        if self.by not in (None, ""):
            _check_text("the authors' names (by)", self.by)
        if self.link is not None:
            check_address(self.link)


def _check_text(what: str, text: object) -> None:
    if not isinstance(text, str):
        raise InputError(f"{what} must be text, not {type(text).__name__}")
    if len(text) > CREDIT_LENGTH:
        raise InputError(f"{what} must have at most {CREDIT_LENGTH} characters, not {len(text):,}")
    categories = {unicodedata.category(character) for character in text}
    if "Cs" in categories:  # how Python keeps the bytes that it could not decode
        raise InputError(f"{what} must be UTF-8 text; check your terminal's encoding")
    if not any(category[0] in "LNPS" for category in categories):
        raise InputError(f"{what} must not be blank")
