"""The cache, and fetching a file over HTTP with pooch."""

import os
import re
import sys
from pathlib import Path
from typing import IO

from ..interface import InputError

TIMEOUT = 20  # seconds without a byte
WEB_ADDRESS = r"^https?://[^\s/?#][^\s]*$"
LONGEST_ADDRESS = 2000


class Refused(Exception):
    """An answer that trying again will not change."""


def cache_folder() -> Path:
    if folder := os.environ.get("RDBENCH_CACHE"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("rdbench"))


def check_address(address: object) -> None:
    is_short = isinstance(address, str) and len(address) <= LONGEST_ADDRESS
    if not (is_short and re.fullmatch(WEB_ADDRESS, str(address))):
        raise InputError(
            f"{repr(address)[:80]} is not a web address; it must start with http:// or https://, "
            "and have no spaces and at most 2,000 characters"
        )


def get(address: str, output: "str | Limited") -> None:
    """Raises ValueError for an answer that may pass, which is when pooch tries again."""
    import pooch
    import requests

    download = pooch.HTTPDownloader(sys.stderr.isatty(), chunk_size=1 << 16, timeout=TIMEOUT)
    try:
        download(address, output, None)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", 500)
        passing = status >= 500 or status in (408, 429)
        raise (ValueError if passing else Refused)(f"HTTP {status}") from None


def fetch(address: str, sha256: str | None, max_bytes: int) -> Path:
    """Download a solution with pooch.

    Args:
        address: an http or https URL.
        sha256: its digest. Without one, the file is downloaded every time.
        max_bytes: beyond which the download stops.

    Returns:
        The file in the cache.
    """
    import pooch
    import requests

    def limited(url: str, output: str, _: object) -> None:
        with Path(output).open("wb") as file:
            get(url, Limited(file, max_bytes))

    check_address(address)
    path = cache_folder() / "solutions" / f"{sha256 or os.getpid()}.npz"
    pooch.get_logger().setLevel("WARNING")
    if not sha256:
        path.unlink(missing_ok=True)
    try:
        return Path(pooch.retrieve(address, sha256, path.name, path.parent, downloader=limited))
    except requests.RequestException as error:
        cause = type(error).__name__
    except (Refused, ValueError) as error:
        is_other = "does not match" in str(error)
        cause = "its SHA-256 digest is not the recorded one" if is_other else str(error)
    raise InputError(f"cannot fetch {address}: {cause}")


class Limited:
    """A file that takes only so many bytes."""

    def __init__(self, file: IO[bytes], max_bytes: int) -> None:
        self.file, self.max_bytes, self.flush = file, max_bytes, file.flush

    def write(self, chunk: bytes) -> None:
        if self.file.tell() + len(chunk) > self.max_bytes:
            raise Refused(f"it is over the limit of {self.max_bytes >> 20:,} MiB")
        self.file.write(chunk)
