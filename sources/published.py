"""Published datasets: fetched, decoded once, and from then on mapped from the cache."""

import gzip
import io
import math
import wave
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from rdbench.base.atomic_files import atomic
from rdbench.base.downloads import cache_folder
from rdbench.files.download import Remote
from rdbench.files.options import Columns, Fill, Reading
from rdbench.files.reading import read
from rdbench.identity.sources import source_key
from rdbench.interface import Array, InputError, Split

from .dataset import Dataset

DECODER_VERSION = 1  # raise it when a recipe changes
WINDOW = 63


class Published(Dataset):
    dimension: PositiveInt = Field(alias="dim")
    dim = property(attrgetter("dimension"))

    @abstractmethod
    def decode(self, split: Split) -> Array: ...

    def fetch(self) -> bool:
        for _, value in self:
            if isinstance(value, Remote):
                value.fetch()
        return True

    def rows(self, split: Split) -> Array:
        return self.cached(split, lambda: self._decoded(split))

    def _decoded(self, split: Split) -> Array:
        rows = np.ascontiguousarray(self.decode(split), dtype=np.float64)
        if rows.shape[1] != self.dim:
            raise InputError(f"{self.name} has {rows.shape[1]} columns; correct its dim")
        return rows

    def cached(self, part: str, make: Callable[[], Array]) -> Array:
        from filelock import FileLock

        folder = cache_folder() / "arrays" / f"{source_key(self)[:24]}-{DECODER_VERSION}"
        path = folder / f"{part}.npy"
        with suppress(FileNotFoundError, ValueError, EOFError):  # absent, or cut short
            return np.asarray(np.load(path, mmap_mode="r"))
        array = make()
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):
            for abandoned in folder.glob(".*.partial"):
                abandoned.unlink()
            with atomic(path) as file:
                np.save(file, array)
        return np.asarray(np.load(path, mmap_mode="r"))


class Download(Published):
    """A file for each split, or one file whose first `train_rows` are for training."""

    train_file: Remote
    test_file: Remote | None = None
    train_rows: PositiveInt | None = None
    columns: Columns = None
    fill: Fill = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.test_file is None) == (self.train_rows is None):
            raise InputError("give either test_file or train_rows")
        return self

    def decode(self, split: Split) -> Array:
        remote = self.test_file if split == "test" and self.test_file else self.train_file
        rows = read(remote.fetch(), Reading(columns=self.columns, fill=self.fill)).rows
        return rows[: self.train_rows] if split == "train" else rows[self.train_rows :]


class Images(Published):
    """Gzipped IDX files of 8-bit images, scaled to [0, 1]; `side` resizes them bilinearly first."""

    train_file: Remote
    test_file: Remote
    side: PositiveInt | None = None

    @property
    def image_side(self) -> int | None:
        side = math.isqrt(self.dim)
        return side if side**2 == self.dim else None

    def decode(self, split: Split) -> Array:
        from PIL import Image

        path = (self.train_file if split == "train" else self.test_file).fetch()
        content = gzip.decompress(path.read_bytes())
        magic, *shape = np.frombuffer(content, ">u4", 4).tolist()
        if magic != 0x803:
            raise InputError(f"{path.name} is not an IDX file of 8-bit images")
        images = np.frombuffer(content, np.uint8, offset=16).reshape(shape)
        if self.side:
            size = (self.side, self.side)
            bilinear = Image.Resampling.BILINEAR
            images = np.array([Image.fromarray(each).resize(size, bilinear) for each in images])
        return images.reshape(len(images), -1) / 255


class Spectra(Published):
    """Log-magnitude spectra of every window of recordings named `..._<index>.wav`."""

    archive: Remote
    held_out: Annotated[list[NonNegativeInt], Field(min_length=1)]

    def decode(self, split: Split) -> Array:
        return np.concatenate([self._spectra(audio) for audio in self._recordings(split)])

    def units(self) -> Array:
        """Windows overlap, so only whole recordings are independent."""

        def label() -> Array:
            counts = [len(audio) - WINDOW + 1 for audio in self._recordings("test")]
            return np.repeat(np.arange(len(counts)), counts)

        return self.cached("units", label)

    def _spectra(self, audio: Array) -> Array:
        windows = np.lib.stride_tricks.sliding_window_view(audio, WINDOW)
        magnitudes = abs(np.fft.rfft(windows * np.hanning(WINDOW), WINDOW + 1))
        return np.asarray(np.log(magnitudes + 2.22e-16))

    def _recordings(self, split: Split) -> list[Array]:
        with self.archive.fetch().open("rb") as file:
            members = self.archive.read_members(file)
        recordings = []
        for name, content in members.items():
            index = int(name.removesuffix(".wav").rpartition("_")[2])
            if (index in self.held_out) == (split == "test"):
                with wave.open(io.BytesIO(content)) as audio:
                    frames = audio.readframes(audio.getnframes())
                recordings.append(np.frombuffer(frames, "<i2") / 32768)
        return recordings
