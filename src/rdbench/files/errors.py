"""What a reader's failure means. The file is blamed only if it is known to be damaged."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

from ..base.escaping import printable
from ..interface import InputError


class Damaged(Exception):
    """The file contradicts its own header."""


@contextmanager
def explained(path: Path | str) -> Iterator[None]:
    """Makes any error one that names the file. Each library has errors of its own."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}") from None
    except ModuleNotFoundError as error:
        raise InputError(f"{path} needs the package {error.name}; install it") from None
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {path}; free some, or use fewer rows"
        ) from None
    except Exception as error:
        cause = printable(str(error).partition("\n")[0][:200]) or type(error).__name__
        damage = Damaged | BadZipFile | EOFError | zlib.error | struct.error
        if isinstance(error, damage):
            raise InputError(
                f"{path} is truncated or damaged ({cause}); download or save it again"
            ) from None
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # the system's, not the file's
            raise
        raise InputError(
            f"{path} could not be read ({cause}); if it is damaged, download or save "
            "it again, and otherwise save its array as .npy"
        ) from None
