"""The cache, and fetching a file with pooch."""

import os
import re
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from typing import IO, Any

from platformdirs import user_cache_path

from ..interface import InputError
from . import machine

TIMEOUT = 20  # seconds without a byte
RETRIES = 3
# A solution must come at so many bytes a second, after a head start of so many seconds.
LEAST_SPEED = 50_000
HEAD_START = 25.0
LONGEST_DOWNLOAD = 3600.0  # seconds
WEB_ADDRESS = r"^https?://[^\s/?#][^\s]*$"
LONGEST_ADDRESS = 2000

Downloader = Callable[[str, str, Any], None]  # as pooch calls it: an address, a file, and itself


class Refused(Exception):
    """A download has failed for good. pooch does not try again after this error."""


def cache_folder() -> Path:
    return Path(os.environ.get("RDBENCH_CACHE") or user_cache_path("rdbench")).expanduser()


def check_address(address: object) -> None:
    is_text = isinstance(address, str) and len(address) <= LONGEST_ADDRESS and address.isprintable()
    if not (is_text and re.fullmatch(WEB_ADDRESS, str(address))):
        raise InputError(
            f"{repr(address)[:80]} is not a web address; it must start with http:// or https://, "
            "and be UTF-8 text with no spaces and at most 2,000 characters"
        )


def retrieve(address: str, path: Path, sha256: str | None, downloader: Downloader) -> None:
    """Have pooch download the file, unless it is there with this digest. Raises Refused."""
    import pooch
    import requests

    pooch.get_logger().setLevel("WARNING")
    keeper = pooch.Pooch(path.parent, "", {path.name: sha256}, {path.name: address}, RETRIES)
    try:
        keeper.fetch(path.name, downloader=downloader)
    except (ValueError, requests.RequestException) as error:
        raise Refused(f"{type(error).__name__}: {error}") from None


def over_http(address: str, output: "str | CappedFile") -> None:
    import pooch

    download = pooch.HTTPDownloader(
        sys.stderr.isatty(),
        chunk_size=1 << 16,
        timeout=TIMEOUT,
        headers={"User-Agent": f"rdbench/{machine.version('rdbench')}"},
        hooks={"response": _screen},
    )
    download(address, output, None)


def _screen(response: Any, **_: Any) -> None:
    if response.is_redirect:
        response.close()  # or requests would read its body into memory, however long that is
    if 400 <= response.status_code < 500 and response.status_code not in (408, 429):
        raise Refused(f"HTTP {response.status_code}")


def fetch(address: str, sha256: str | None, max_bytes: int) -> Path:
    """Download a solution. The server is untrusted, so its time and its bytes are limited.

    Args:
        address: an http or https URL.
        sha256: its digest. Without one, the file is downloaded every time.
        max_bytes: beyond which the download stops.

    Returns:
        The file in the cache.

    Raises:
        InputError: if it cannot be had, with the cause.
    """
    check_address(address)
    path = cache_folder() / "solutions" / f"{sha256[:64] if sha256 else os.getpid()}.npz"
    if not sha256:
        path.unlink(missing_ok=True)
    try:
        retrieve(address, path, sha256, partial(_capped, max_bytes, time.monotonic()))
    except Refused as error:
        raise InputError(f"cannot fetch {address}: {error}") from None
    return path


def _capped(max_bytes: int, began: float, address: str, output: str, _: Any) -> None:
    """pooch limits neither the size nor the whole time, and a byte now and then resets its timeout.

    So the download runs in a thread, which we can stop waiting for. All tries share the hour.
    """
    result: Future[None] = Future()

    def work() -> None:
        try:
            over_http(address, capped)
            result.set_result(None)
        except Exception as error:
            result.set_exception(error)

    with Path(output).open("wb") as file:
        capped = CappedFile(file, max_bytes)
        start = time.monotonic() + HEAD_START
        threading.Thread(target=work, daemon=True).start()
        while not wait([result], timeout=0.1).done:
            if time.monotonic() > min(start + capped.size / LEAST_SPEED, began + LONGEST_DOWNLOAD):
                raise Refused(
                    f"the server is too slow; it must send {LEAST_SPEED // 1000} kB a second, "
                    "and be done within an hour"
                )
    result.result()


class CappedFile:
    """A file that takes only so many bytes."""

    def __init__(self, file: IO[bytes], max_bytes: int) -> None:
        self.file = file
        self.max_bytes = max_bytes
        self.flush = file.flush
        self.size = 0

    def write(self, chunk: bytes) -> None:
        if self.size + len(chunk) > self.max_bytes:
            raise Refused(f"it is over the limit of {self.max_bytes >> 20:,} MiB")
        self.file.write(chunk)
        self.size += len(chunk)
