"""The options of several commands, and their output."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..base.units import Unit
from ..interface import InputError, Source

if TYPE_CHECKING:
    from ..registry.lookup import Registry

SourceName = Annotated[
    str, Argument(metavar="SOURCE", help="A name from `rdbench list`, or a data file.")
]
Lam = Annotated[float, Option("--lam", help="The slope λ, in nats per unit of distortion.")]
RegistryFile = Annotated[
    Path | None, Option("--registry", help="Your registry, added to the built-in one.")
]
Out = Annotated[Path, Option(help="The results folder.")]
Json = Annotated[bool, Option("--json", help="Print only JSON. Rates are in nats.")]
Seed = Annotated[int, Option(help="The seed that draws the training rows.")]
Samples = Annotated[
    int | None, Option(help="Training rows (default: 100,000, or a whole dataset).")
]
Device = Annotated[str, Option(help="auto, cpu, cuda or cuda:N.")]
UnitName = Annotated[
    Unit, Option("--units", help="With bits, the distortion is the mean squared error.")
]
Columns = Annotated[
    str | None, Option(help="A data file's columns: names such as x,y or positions such as 0,3.")
]
Holdout = Annotated[
    float | None, Option(help="The share of a data file that is held out (default: 0.2).")
]
Read = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Another option of a data file, as in decimal=, or skip=2."),
]


def settings(pairs: list[str] | None, flag: str) -> dict[str, list[Any]]:
    """The values of each KEY. One is a number, true, false, null or a list if it reads as one."""
    if not pairs:
        return {}
    from ..base import yaml_reader

    found: dict[str, list[Any]] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not key or not equals:
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}")
        try:
            value = yaml_reader.parse("null" if text == "None" else text, flag)
        except InputError:
            value = text
        is_a_mark = len(text) <= 1 and not text.isdigit()  # YAML may misread a delimiter
        found.setdefault(key, []).append(text if is_a_mark else value)
    return found


def single_settings(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    found = settings(pairs, flag)
    for key, values in found.items():
        if any(value != values[0] for value in values):
            raise InputError(f"{flag} gives {key} several values; give it one")
    return {key: values[0] for key, values in found.items()}


def open_registry(path: Path | None) -> "Registry":
    from ..registry.lookup import Registry

    return Registry(path)


def open_sources(
    registry: "Registry",
    names: list[str],
    columns: str | None = None,
    holdout: float | None = None,
    read: list[str] | None = None,
) -> list[Source]:
    """The sources, with the file options applied to those that are given as paths."""
    options = single_settings(read, "--read")
    if columns is not None:
        options["columns"] = [column.strip() for column in columns.split(",")]
    if holdout is not None:
        options["holdout"] = holdout
    paths = [name for name in names if name not in registry.entries["sources"]]
    sources = {name: registry.source(name) for name in names}
    if options and not paths:
        raise InputError("--columns, --holdout and --read are for a data file given by its path")
    for path in paths if options else ():
        entry = {**options, "kind": "file", "path": path, "name": sources[path].name}
        sources[path] = registry.source(entry)
    return list(sources.values())


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))
