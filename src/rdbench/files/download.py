"""Fetching a published file into the cache, from its addresses or from RDBENCH_MIRROR."""

import hashlib
import os
import shutil
import tarfile
import zlib
from fnmatch import fnmatch
from pathlib import Path
from typing import IO, Annotated, Any, Self
from urllib.parse import unquote

from pydantic import Field, model_validator

from ..base.downloads import Refused, cache_folder, over_http, retrieve
from ..interface import InputError, Spec

MAX_MEMBER_BYTES = 1 << 30  # of an archive's chosen members, together

Name = Annotated[str, Field(pattern=r"^\w[\w.=+-]*$")]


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
        found = {}
        total = 0
        with tarfile.open(fileobj=file) as archive:
            for member in archive:
                if member.isfile() and fnmatch(member.name, self.members or "*"):
                    total = total + member.size
                    if total > MAX_MEMBER_BYTES:
                        raise ValueError("its members are over the limit of 1 GiB")
                    content = archive.extractfile(member)
                    found[member.name] = content.read() if content else b""
        return dict(sorted(found.items()))

    def _intact(self, path: Path) -> bool:
        try:
            self._verify(path)
        except (FileNotFoundError, ValueError):
            return False
        return True

    def _verify(self, path: Path) -> None:
        """Raises ValueError with the cause, unless this is the right file."""
        with path.open("rb") as file:
            if file.read(256).lstrip().lower().startswith((b"<!doctype", b"<html")):
                raise ValueError("the reply is a web page")
        if self._digest(path) != (self.git_blob or self.sha256):
            raise ValueError("its digest is wrong, so it is truncated or altered")

    def _digest(self, path: Path) -> str:
        """Pooch knows neither git's object ids, nor the members of an archive."""
        import pooch

        if not (self.git_blob or self.members):
            return str(pooch.file_hash(str(path)))
        with path.open("rb") as file:
            if self.git_blob:
                header = b"blob %d\0" % path.stat().st_size
                return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()
            try:
                return hashlib.sha256(b"".join(self.read_members(file).values())).hexdigest()
            except (tarfile.TarError, EOFError, OSError, zlib.error):
                raise ValueError("the archive is truncated or damaged") from None

    def _download(self, path: Path) -> None:
        mirror = os.environ.get("RDBENCH_MIRROR", "").rstrip("/")
        folders = [f"{mirror}/{self.dataset}"] if mirror else self.urls
        staging = path.parent.with_name(f"{self.dataset}.partial")  # ours, while we hold the lock
        failures = []
        for address in (f"{folder.rstrip('/')}/{self.file}" for folder in folders):
            shutil.rmtree(staging, ignore_errors=True)
            try:
                retrieve(address, staging / self.file, None, self._transfer)
                (staging / self.file).replace(path)
                return
            except Refused as error:
                failures.append(f"{address} ({error})")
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
        """A downloader for pooch, which tries again on a ValueError."""
        if address.startswith(("http://", "https://")):
            over_http(address, output)
            self._verify(Path(output))
            return
        local = unquote(address[7:]) if address.startswith("file://") else address
        try:
            shutil.copyfile(Path(local).expanduser(), output)
            self._verify(Path(output))
        except (FileNotFoundError, NotADirectoryError):
            raise Refused("no such file") from None
        except ValueError as error:
            raise Refused(error) from None
