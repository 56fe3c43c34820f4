"""The files that a path stands for: a folder's shards or images, or the shards of a model."""

import json
import re
from collections import Counter
from pathlib import Path

from ..base.text_files import read_text
from ..base.units import some
from ..interface import InputError
from .images import ENDINGS

INDEX = ".safetensors.index.json"
NOTES = re.compile(
    r"(readme|licen[cs]e|thumbs\.db|desktop\.ini).*|.*\.(md|json|ya?ml|crc|log)", re.I
)


def data_files(path: Path) -> list[Path]:
    """Those in a folder and below it, in the order of their names, with 2 before 10."""
    if not path.is_dir():
        return [path]
    indexes = list(path.glob(f"*{INDEX}"))
    if len(indexes) == 1:
        return indexes

    def is_data(file: Path) -> bool:
        is_hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
        is_marker = file.name.startswith("_") and not file.suffix  # such as Spark's _SUCCESS
        return file.is_file() and not (is_hidden or is_marker or NOTES.fullmatch(file.name))

    def kind(file: Path) -> str:
        return ".png" if file.suffix.lower() in ENDINGS else file.suffix.lower()

    files = sorted(filter(is_data, path.rglob("*")), key=_by_name)
    kinds = Counter(map(kind, files))
    if 2 * kinds[".png"] > len(files) and set(kinds) <= {".png", ".txt", ".csv", ".xml", ".xmp"}:
        return [file for file in files if kind(file) == ".png"]  # without their captions
    if len(kinds) != 1:
        held = f"files of several kinds ({some(sorted(kinds))})" if kinds else "no data file"
        raise InputError(f"{path} is a folder with {held}; give one file, or a folder of one kind")
    return files


def shards_of(index: Path) -> dict[str, Path]:
    """The file of each of a model's tensors."""
    names = json.loads(read_text(index))["weight_map"]
    return {tensor: index.parent / Path(name).name for tensor, name in names.items()}


def all_files(path: Path) -> list[Path]:
    """Every file that may be read for a path."""
    files = data_files(path)
    indexes = [file for file in files if file.name.endswith(INDEX)]
    shards = {shard for index in indexes for shard in shards_of(index).values()}
    return files + sorted(filter(Path.is_file, shards))


def _by_name(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.as_posix())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
