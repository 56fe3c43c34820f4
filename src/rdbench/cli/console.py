"""Writing to a console whose encoding lacks some of our symbols, such as cp1252 or ASCII."""

import codecs
import io
import sys

SPELLINGS = {
    **{"λ": "lam", "Σ": "sum", "σ": "sigma", "α": "alpha", "≥": ">=", "≤": "<=", "±": "+-"},
    **{"–": "-", "−": "-", "×": "x", "…": "...", "‖": "||", "½": "1/2", "²": "^2", "⁴": "^4"},
}


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """Our own symbols become ASCII, and any others their escapes, so that nothing is lost."""
    assert isinstance(error, UnicodeEncodeError)
    symbols = error.object[error.start : error.end]
    return "".join(SPELLINGS.get(each, ascii(each)[1:-1]) for each in symbols), error.end


def tolerate_any_encoding() -> None:
    codecs.register_error("rdbench", spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rdbench")
