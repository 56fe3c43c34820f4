"""Fetching a published file into the cache, from its addresses or from RDBENCH_MIRROR."""

import hashlib
import os
import shutil
import tarfile
import tempfile
import zlib
from fnmatch import fnmatch
from pathlib import Path
from typing import IO, Annotated, Any, Self
from urllib.parse import unquote

from pydantic import Field, model_validator

from rdbench.interface import InputError, Spec

RETRIES = 2
TIMEOUT = 20  # seconds without a byte
MAX_MEMBER_BYTES = 1 << 30  # of an archive's chosen members, together

Name = Annotated[str, Field(pattern=r"^\w[\w.=+-]*$")]


def cache_folder() -> Path:
    if folder := os.environ.get("RDBENCH_CACHE"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("rdbench"))


class Refused(Exception):
    """An answer that trying again will not change."""


class Remote(Spec):
    """A file that lies under each of `urls`, and in a mirror under `dataset`."""

    notes = frozenset({"urls"})

    dataset: Name
    file: Name
    urls: Annotated[list[Annotated[str, Field(pattern=r"^https?://")]], Field(min_length=1)]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")] | None = None
    git_blob: Annotated[str, Field(pattern=r"^[0-9a-f]{40}$")] | None = None
    members: str | None = None
    """A pattern. If given, `sha256` is of these members of an archive, joined in name order."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sha256 is None) == (self.git_blob is None):
            raise InputError("give one digest: sha256 or git_blob")
        return self

    def fetch(self) -> Path:
        """The checked file in the cache."""
        from filelock import FileLock

        path = cache_folder() / "files" / self.dataset / self.file
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.parent.with_name(f"{self.dataset}.lock")):
            if not self._intact(path):
                path.unlink(missing_ok=True)
                self._download(path)
        return path

    def read_members(self, file: IO[bytes]) -> dict[str, bytes]:
        """The chosen members' contents, in name order. Nothing is written to disk."""
        found, total = {}, 0
        with tarfile.open(fileobj=file) as archive:
            for member in archive:
                if member.isfile() and fnmatch(member.name, self.members or "*"):
                    if (total := total + member.size) > MAX_MEMBER_BYTES:
                        raise ValueError("its members are over the limit of 1 GiB")
                    content = archive.extractfile(member)
                    found[member.name] = content.read() if content else b""
        return dict(sorted(found.items()))

    def _intact(self, path: Path) -> bool:
        try:
            with path.open("rb") as file:
                self._verify(file)
        except (FileNotFoundError, ValueError):
            return False
        return True

    def _verify(self, file: IO[bytes]) -> None:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        if file.read(256).lstrip().lower().startswith((b"<!doctype", b"<html")):
            raise ValueError("the reply is a web page")
        file.seek(0)
        digest = hashlib.sha1(b"blob %d\0" % size) if self.git_blob else hashlib.sha256()
        try:
            chunks = iter(lambda: file.read(1 << 20), b"")
            for chunk in self.read_members(file).values() if self.members else chunks:
                digest.update(chunk)
        except (tarfile.TarError, EOFError, OSError, zlib.error):
            raise ValueError("it is not a whole archive") from None
        if digest.hexdigest() != (self.git_blob or self.sha256):
            raise ValueError("its digest is wrong, so it is cut short or altered")

    def _download(self, path: Path) -> None:
        import pooch
        import requests

        pooch.get_logger().setLevel("WARNING")
        mirror = os.environ.get("RDBENCH_MIRROR", "").rstrip("/")
        folders = [f"{mirror}/{self.dataset}"] if mirror else self.urls
        staging = path.parent.with_name(f"{self.dataset}.partial")  # ours, while we hold the lock
        failures = []
        for address in (f"{folder.rstrip('/')}/{self.file}" for folder in folders):
            shutil.rmtree(staging, ignore_errors=True)
            keeper = pooch.Pooch(staging, "", {self.file: None}, {self.file: address}, RETRIES)
            try:
                Path(keeper.fetch(self.file, downloader=self._transfer)).replace(path)
                return
            except (Refused, ValueError) as error:
                failures.append(f"{address} ({error})")
            except requests.RequestException as error:
                failures.append(f"{address} ({type(error).__name__})")
            finally:
                shutil.rmtree(staging, ignore_errors=True)
        remedy = (
            f"RDBENCH_MIRROR is set, so nothing else was tried: put the file there from "
            f"{' or '.join(self.urls)}, or unset it"
            if mirror
            else f"set RDBENCH_MIRROR to a folder or URL that holds {self.dataset}/{self.file}"
        )
        raise InputError(f"cannot fetch {self.file} from {' or '.join(failures)}; {remedy}")

    def _transfer(self, address: str, output: str, _: Any) -> None:
        """Pooch's downloader. A file gets a name only once it has passed its check."""
        with tempfile.TemporaryFile(dir=Path(output).parent) as file:
            if address.startswith(("http://", "https://")):
                _get(address, file, self.file)
                self._verify(file)
            else:
                local = unquote(address[7:]) if address.startswith("file://") else address
                try:
                    with Path(local).expanduser().open("rb") as original:
                        self._verify(original)
                        original.seek(0)
                        shutil.copyfileobj(original, file)
                except (FileNotFoundError, NotADirectoryError):
                    raise Refused("no such file") from None
                except ValueError as error:
                    raise Refused(error) from None
            file.seek(0)
            with Path(output).open("wb") as kept:
                shutil.copyfileobj(file, kept)


def _get(address: str, file: IO[bytes], label: str) -> None:
    import pooch
    import requests
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    columns = (*Progress.get_default_columns(), DownloadColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        progress = _Bar(bar, bar.add_task(label, total=None))
        try:
            pooch.HTTPDownloader(progress, 1 << 16, timeout=TIMEOUT)(address, file, None)
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", 500)
            passing = status >= 500 or status in (408, 429)
            raise (ValueError if passing else Refused)(f"HTTP {status}") from None


class _Bar:
    """A rich progress bar, with the methods that pooch calls."""

    def __init__(self, progress: Any, task: int) -> None:
        self.progress, self.task, self.total = progress, task, 0

    def update(self, size: int) -> None:
        self.progress.update(self.task, advance=size, total=self.total or None)

    def reset(self) -> None:
        self.progress.reset(self.task)

    def close(self) -> None:
        self.progress.stop_task(self.task)
