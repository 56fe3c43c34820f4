"""Reading a user's YAML: plain data only, within limits, and with no silent surprise."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from ..interface import InputError
from .decoding import read_text

MAX_YAML_BYTES = 1 << 20
MAX_YAML_DEPTH = 32
MAX_ALIASES = 1000
MAX_YAML_VALUES = 500_000  # counting an alias as all that it stands for

Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Loader(Base):  # type: ignore[misc]
    """YAML 1.2's scalars: `1e-3` is a number, `010` is ten, and `no` and `1:30` are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value == "<<":
                continue
            key.tag = "tag:yaml.org,2002:str"
            line = key.start_mark.line + 1
            if key.value in lines:
                raise InputError(
                    f"line {line}: {key.value!r} is already on line {lines[key.value]}; "
                    "rename or remove one of them"
                )
            lines[key.value] = line
        return super().construct_mapping(node, deep)


for tag, pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+(_[0-9]+)*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}.items():
    Loader.add_implicit_resolver(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"), None)
Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"no such file: {path}; check the path")
    if path.stat().st_size > MAX_YAML_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB; move long lists of points to a file")
    return parse(read_text(path), str(path))


def parse(text: str, origin: str) -> Any:
    try:
        _check_limits(text)
        return yaml.load(text, Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        remedy = "check the indentation (spaces, not tabs), brackets and quotes"
        if "\N{NO-BREAK SPACE}" in text:
            remedy = f"replace its no-break spaces with plain ones, and {remedy}"
        raise InputError(f"{origin}: {line}{error.problem}; {remedy}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{origin}: {' '.join(str(error).split())}") from None


def _check_limits(text: str) -> None:
    """Walk the parser's events, which take no memory however much they describe."""
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    values = aliases = 0
    for event in yaml.parse(text, Base):
        match event:
            case yaml.CollectionStartEvent():
                opened.append((event.anchor, values))
                values += 1
            case yaml.CollectionEndEvent():
                anchor, before = opened.pop()
                sizes[anchor] = values - before
            case yaml.ScalarEvent():
                values += 1
            case yaml.AliasEvent():
                if any(event.anchor == anchor for anchor, _ in opened):
                    raise InputError(f"*{event.anchor} contains itself; write it out")
                values += sizes.get(event.anchor, 1)
                aliases += 1
        for count, limit, what in (
            (len(opened), MAX_YAML_DEPTH, "levels of nesting"),
            (aliases, MAX_ALIASES, "aliases"),
            (values, MAX_YAML_VALUES, "values, with aliases written out"),
        ):
            if count > limit:
                raise InputError(f"over the limit of {limit:,} {what}; simplify the file")
