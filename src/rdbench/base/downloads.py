"""The cache, and fetching a file over HTTP with pooch."""

import hashlib
import os
import re
import sys
import threading
import time
from concurrent.futures import Future, wait
from pathlib import Path
from typing import IO, Any

from ..interface import InputError
from . import machine
from .atomic_files import atomic

TIMEOUT = 20  # seconds without a byte
WAITS = (1, 2, 4)  # seconds before each further try
# A solution must come at so many bytes a second, after a head start of so many seconds.
LEAST_SPEED = 50_000
HEAD_START = 25.0
LONGEST_DOWNLOAD = 3600.0  # seconds
WEB_ADDRESS = r"^https?://[^\s/?#][^\s]*$"
LONGEST_ADDRESS = 2000


class Refused(Exception):
    """An answer that trying again will not change."""


def cache_folder() -> Path:
    folder = os.environ.get("RDBENCH_CACHE")
    if folder:
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("rdbench"))


def check_address(address: object) -> None:
    is_text = isinstance(address, str) and len(address) <= LONGEST_ADDRESS and address.isprintable()
    if not (is_text and re.fullmatch(WEB_ADDRESS, str(address))):
        raise InputError(
            f"{repr(address)[:80]} is not a web address; it must start with http:// or https://, "
            "and be UTF-8 text with no spaces and at most 2,000 characters"
        )


def get(address: str, output: "str | Limited") -> None:
    """Raises ValueError for an answer that may pass, which is when pooch tries again."""
    import pooch
    import requests

    download = pooch.HTTPDownloader(
        sys.stderr.isatty(),
        chunk_size=1 << 16,
        timeout=TIMEOUT,
        headers={"User-Agent": f"rdbench/{machine.version('rdbench')}"},
        hooks={"response": _drop_body_of_redirect},
    )
    try:
        download(address, output, None)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", 500)
        passing = status >= 500 or status in (408, 429)
        raise (ValueError if passing else Refused)(f"HTTP {status}") from None
    except requests.TooManyRedirects:
        raise Refused("too many redirects") from None


def _drop_body_of_redirect(response: Any, **_: Any) -> None:
    """Or requests would read it into memory, however long it is."""
    if response.is_redirect:
        response.close()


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
    import requests

    check_address(address)
    path = cache_folder() / "solutions" / f"{sha256[:64] if sha256 else os.getpid()}.npz"
    if path.is_file():
        with path.open("rb") as cached:
            if hashlib.file_digest(cached, "sha256").hexdigest() == sha256:
                return path
    path.parent.mkdir(parents=True, exist_ok=True)
    for pause in (0, *WAITS):
        time.sleep(pause)
        try:
            with atomic(path, durable=False) as file:
                output = Limited(file, max_bytes)
                _get_in_time(address, output)
                if sha256 and output.digest.hexdigest() != sha256:
                    raise Refused("its SHA-256 digest is not the recorded one")
            return path
        except (Refused, requests.Timeout) as error:
            cause = str(error) if isinstance(error, Refused) else f"no answer for {TIMEOUT} s"
            break
        except requests.RequestException as error:
            cause = type(error).__name__
        except ValueError as error:
            cause = str(error)
    raise InputError(f"cannot fetch {address}: {cause}")


def _get_in_time(address: str, output: "Limited") -> None:
    """In a thread, for a server that sends a byte now and then never trips a socket's timeout."""
    result: Future[None] = Future()

    def work() -> None:
        try:
            get(address, output)
            result.set_result(None)
        except Exception as error:
            result.set_exception(error)

    began = time.monotonic()
    threading.Thread(target=work, daemon=True).start()
    while not wait([result], timeout=0.1).done:
        allowed = min(HEAD_START + output.size / LEAST_SPEED, LONGEST_DOWNLOAD)
        if time.monotonic() > began + allowed:
            raise Refused(
                f"the server is too slow; it must send {LEAST_SPEED // 1000} kB a second, "
                "and be done within an hour"
            )
    result.result()


class Limited:
    """A file that takes only so many bytes."""

    def __init__(self, file: IO[bytes], max_bytes: int) -> None:
        self.file = file
        self.max_bytes = max_bytes
        self.flush = file.flush
        self.size = 0
        self.digest = hashlib.sha256()

    def write(self, chunk: bytes) -> None:
        if self.size + len(chunk) > self.max_bytes:
            raise Refused(f"it is over the limit of {self.max_bytes >> 20:,} MiB")
        self.file.write(chunk)
        self.digest.update(chunk)
        self.size += len(chunk)
