"""The command line. Commands import what they need when they are called, to start quickly."""

import codecs
import errno
import io
import logging
import sys
from typing import Annotated

import typer

from ..base.escaping import printable
from ..base.machine import need_posix
from ..interface import Incomplete, InputError
from . import bounding, comparing, curving, publishing, running, scoring, sources

app = typer.Typer(
    help="Benchmark estimators of the rate-distortion function R(D).",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(sources.list_)
app.command()(sources.truth)
app.command()(running.run)
app.command()(sources.sample)
app.command()(scoring.score)
app.command()(scoring.best)
app.command()(curving.curve)
app.command()(bounding.bound)
app.command()(sources.fetch)
app.command()(publishing.report)
app.command()(publishing.plot)
app.command()(publishing.cite)
app.command()(publishing.verify)
app.command()(comparing.compare)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from ..base.commits import rdbench_version

        print(f"rdbench {rdbench_version()}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


class Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)


def invoke(arguments: list[str]) -> int:
    """Run a command, and give its exit status. A foreseen error is one line on stderr."""
    tolerate_any_encoding()
    logger = logging.getLogger("rdbench")
    notes = Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(notes)
    try:
        need_posix()
        return int(app(arguments or ["--help"], "rdbench", standalone_mode=False) or 0)
    except InputError as error:
        status = 2
        message = str(error)
    except Incomplete as error:
        status = 1
        message = str(error)
    except typer.TyperException as error:
        status = 2
        message = " ".join(error.format_message().split()) + " See --help."
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "the disk is full; free some space, and run the same command to resume"
        status = 1 if full else 2
        message = ": ".join(filter(None, (str(error.filename or ""), error.strerror or str(error))))
        message += f": {remedy}" if full else "; check the path and its permissions"
    finally:
        logger.removeHandler(notes)
    print(f"error: {printable(message)}", file=sys.stderr)
    return status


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
