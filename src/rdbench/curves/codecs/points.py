"""A codec at one setting."""

from dataclasses import dataclass, field

from ...interface import Array

MAX_POINTS = 1000  # of one codec


@dataclass(frozen=True)
class CodecPoint:
    name: str
    bits: float
    """For each row."""
    mse: float
    psnr: float | None = field(default=None, compare=False)
    """For whole images, the mean of their PSNRs."""
    by_peak: bool = field(default=False, compare=False)
    """Whether its error was given as psnr."""
    blocks: Array | None = field(default=None, compare=False)
    """If it was run on the held-out rows: its rate and distortion in each of their blocks."""
