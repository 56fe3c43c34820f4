"""What a reader's failure means. The file is blamed only if it is known to be damaged."""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

from ..base.escaping import printable
from ..interface import InputError

SAYS_DAMAGED = re.compile(
    r"truncated|corrupt|incomplete|\bEOF\b|checksum|signature not found|magic string"
    r"|header too|invalid header|not fully covered|could not read bytes",
    re.I,
)


class Damaged(Exception):
    """The file contradicts its own header."""


@contextmanager
def explained(path: Path, suffix: str) -> Iterator[None]:
    """Each library has errors of its own, and most have no common base."""
    try:
        yield
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise InputError(f"{path} needs the package {error.name}; install it") from None
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {path}; free some, or use fewer rows"
        ) from None
    except Exception as error:
        cause = printable(str(error).partition("\n")[0][:200]) or type(error).__name__
        damage = Damaged | BadZipFile | EOFError | zlib.error | struct.error
        if isinstance(error, damage) or SAYS_DAMAGED.search(cause):
            raise InputError(
                f"{path} is truncated or damaged ({cause}); download or save it again"
            ) from None
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # the system's, not the file's
            raise
        raise InputError(
            f"{path} could not be read as {suffix} ({cause}); if another program can read it, "
            "save its array as .npy"
        ) from None
