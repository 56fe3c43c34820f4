"""A generator's answer: worked out once, within limits, and then kept on disk."""

import hashlib
import logging
import math
import time
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from rdbench.base.atomic_files import atomic
from rdbench.base.downloads import cache_folder
from rdbench.interface import Array, InputError

from ..common.high_rate import ERRORS_IN_WIDTH
from .information import mean_information, row_bounds
from .posterior import Function

log = logging.getLogger("rdbench")

VERSION = 1  # of the method. Raise it when a stored answer must be worked out again.
SHIPPED = Path(__file__).with_name("shipped")
WIDEST_GENERATOR_BRACKET = 0.05  # nats
MOST_MINUTES = 30
SECOND_EFFORT = 4  # a bracket that was too wide is tried again with this many times the draws
HOPELESS = 1.0  # nats: a width that the second effort would not bring within the limit
ROWS_TO_GIVE_UP = 300  # this many rows show whether a bracket is far too wide
PROGRESS_SECONDS = 10.0


class TooSlow(InputError):
    pass


@dataclass(frozen=True)
class Answer:
    """What is known of the information that a row holds about its latent.

    Attributes:
        width: of the bracket.
        information: the bracket's lower end.
        standard_error: of either end.
        by_row: the lower estimate for each held-out row. None are kept if it is too wide.
    """

    width: float
    information: float
    standard_error: float
    by_row: Array

    @property
    def is_too_wide(self) -> bool:
        return self.width > WIDEST_GENERATOR_BRACKET

    @property
    def error(self) -> float:
        return self.width + ERRORS_IN_WIDTH * self.standard_error


def answer_for(g: Function, z: Array, noise: Array, name: str) -> Answer:
    """From the package, from the cache, or else by minutes of work.

    Args:
        g: the generator, in units of the noise's deviation.
        z: the latents of the held-out rows.
        noise: their noise, from N(0, I).
        name: the generator's, for messages.
    """
    from filelock import FileLock

    file = f"{_digest(g, z)}.npz"
    shipped = _read(SHIPPED / file)
    if shipped:
        return shipped
    path = cache_folder() / "generators" / file
    cached = _read(path)
    if cached:
        return cached
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        cached = _read(path)
        if cached:  # another process has just worked it out
            return cached
        answer = work_out(g, z, noise, name)
        with atomic(path) as output:
            np.savez(output, **asdict(answer))
    return answer


def work_out(g: Function, z: Array, noise: Array, name: str) -> Answer:
    bounds = _watched(row_bounds(g, z, noise, 1), len(z), name)
    if WIDEST_GENERATOR_BRACKET < _width(bounds) < HOPELESS:
        with suppress(TooSlow):
            bounds = _watched(row_bounds(g, z, noise, SECOND_EFFORT), len(z), name)
    width = _width(bounds)
    if width > WIDEST_GENERATOR_BRACKET:
        return Answer(width, math.nan, math.nan, np.empty(0))
    log.info("Averaging the bracket of %s", name)
    information, error = mean_information(g, z, noise, bounds)
    return Answer(width, information, error, bounds[:, 0].astype(np.float32))


def _width(bounds: Array) -> float:
    return max(float(np.diff(bounds).mean()), 0.0)


def _watched(chunks: Iterable[Array], rows: int, name: str) -> Array:
    """Gather the bounds with a word on progress. Stop as soon as they are hopeless or too slow."""
    bounds = np.empty((0, 2))
    began = time.monotonic()
    due = began + PROGRESS_SECONDS
    for chunk in chunks:
        if not len(bounds):  # the first chunk has set things up, so it does not tell the speed
            began = time.monotonic()
            untimed = len(chunk)
        bounds = np.vstack([bounds, chunk])
        widths = np.diff(bounds)
        margin = ERRORS_IN_WIDTH * widths.std() / math.sqrt(len(widths))
        if len(bounds) >= ROWS_TO_GIVE_UP and widths.mean() - margin > WIDEST_GENERATOR_BRACKET:
            break
        if time.monotonic() > due and len(bounds) > untimed:
            due = time.monotonic() + PROGRESS_SECONDS
            _report((time.monotonic() - began) / (len(bounds) - untimed), len(bounds), rows, name)
    return bounds


def _report(seconds_per_row: float, done: int, rows: int, name: str) -> None:
    seconds_left = (rows - done) * seconds_per_row
    if seconds_left > 60 * MOST_MINUTES:
        raise TooSlow(
            f"the optimum of {name} would take {seconds_left / 60:,.0f} minutes, over the limit of "
            f"{MOST_MINUTES}; give its measure fewer `rows`, or use a faster generator"
        )
    log.info(
        "Bracketing the optimum of %s: %d of %d rows, about %.0f s left",
        *(name, done, rows, seconds_left),
    )


def _digest(g: Function, z: Array) -> str:
    """A digest of the generator's outputs, since its weights may be in files unknown to us."""
    whole = hashlib.sha256(f"{VERSION} {z.shape}".encode())
    whole.update(g(z).astype("<f8").data)
    return whole.hexdigest()[:24]


def _read(path: Path) -> Answer | None:
    absent_or_damaged = (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile)
    with suppress(*absent_or_damaged), path.open("rb") as file, np.load(file) as arrays:
        figures = [float(arrays[name]) for name in ("width", "information", "standard_error")]
        return Answer(figures[0], figures[1], figures[2], arrays["by_row"])
    return None
