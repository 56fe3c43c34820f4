"""Reading a user's YAML: plain data only, and within limits."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import AliasEvent
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from ..interface import InputError
from .text_files import read_text

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_ALIASES = 1000
MAX_VALUES = 500_000  # counting an alias as all that it stands for
TAG = "tag:yaml.org,2002:"


def read(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"no such file: {path}; check the path")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB; move long lists of points to a file")
    return parse(read_text(path), str(path))


def parse(text: str, origin: str) -> Any:
    yaml: Any = YAML(typ="safe", pure=True)  # its parser in C refuses {run: file.py:function}
    yaml.Composer = LimitedComposer
    yaml.composer.warn_double_anchors = False
    try:
        _check(text.count(","), MAX_VALUES, "values")  # before the seconds that parsing them takes
        return yaml.load(text)
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        remedy = "check the indentation (spaces, not tabs), brackets and quotes"
        if "\N{NO-BREAK SPACE}" in text:
            remedy = f"replace its no-break spaces with plain ones, and {remedy}"
        raise InputError(f"{origin}: {line}{error.problem}; {remedy}") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{origin}: {' '.join(str(error).split())}") from None


class LimitedComposer(Composer):
    """Adds what ruamel.yaml lacks: limits on aliases, and keys that are text and stand once."""

    def __init__(self, loader: YAML) -> None:
        super().__init__(loader)
        self.levels = 0
        self.aliases = 0
        self.values = 0
        self.sizes: dict[Node, int] = {}
        """The values in each node that has an anchor, once the node is complete."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        _check(self.levels, MAX_DEPTH, "levels of nesting")
        is_alias = self.parser.check_event(AliasEvent)
        before = self.values
        self.levels += 1
        node = super().compose_node(parent, index)
        self.levels -= 1
        if not is_alias:
            self.values += 1
            if node.anchor:
                self.sizes[node] = self.values - before
        elif node in self.sizes:
            self.aliases += 1
            self.values += self.sizes[node]
        else:
            raise InputError(f"*{node.anchor} contains itself; write it out")
        _check(self.aliases, MAX_ALIASES, "aliases")
        _check(self.values, MAX_VALUES, "values, with aliases written out")
        if node.tag in (f"{TAG}timestamp", f"{TAG}value"):  # a date and = are text in YAML 1.2
            node.tag = f"{TAG}str"
        return node

    def compose_mapping_node(self, anchor: Any) -> MappingNode:
        """ruamel.yaml overlooks a repeated key in a mapping that merges another."""
        node: MappingNode = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, ScalarNode) and key.value != "<<":
                key.tag = f"{TAG}str"
                line = key.start_mark.line + 1
                if key.value in lines:
                    raise InputError(
                        f"line {line}: {key.value!r} is already on line {lines[key.value]}; "
                        "rename or remove one of them"
                    )
                lines[key.value] = line
        return node


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"over the limit of {limit:,} {what}; simplify the file")
