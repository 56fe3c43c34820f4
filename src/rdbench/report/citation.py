"""BibTeX entries: for rdbench, its solvers and sources, and a best known curve."""

import re
from collections.abc import Iterable
from pathlib import Path

from ..base.commits import rdbench_version
from ..base.escaping import slug
from ..interface import Source, unknown
from ..records.schema import Record
from ..registry.lookup import BUILT_IN, Registry
from .latex import escaped
from .options import SiteOptions

AUTHOR = "The rdbench developers"
YEAR = "2027"
REFERENCES = Path(__file__).with_name("references.bib")
KEYWORDS = re.compile(r"  keywords = \{(.*)\},\n")  # the names that an entry is cited for


def references(names: Iterable[str], registry: Registry) -> str:
    """rdbench's own entry, which also stands for its own methods; then those of these names."""
    own = {
        "title": "rdbench: A Benchmark Suite for Estimators of the Rate-Distortion Function",
        "author": f"{{{AUTHOR}}}",
        "year": YEAR,
        "note": _text(f"Version {rdbench_version()}"),
    }
    entries = [entry for name in names for entry in references_of(name, registry)]
    return "\n".join(dict.fromkeys([_misc("rdbench", own), *entries]))


def references_of(name: str, registry: Registry) -> list[str]:
    """A user's own solver or source gets an entry with the text of its `citation`."""
    solvers, sources = registry.entries["solvers"], registry.entries["sources"]
    if name not in solvers and name not in sources:
        raise unknown("solver or source", name, [*solvers, *sources])
    if (solvers.get(name) or sources[name])[1] == BUILT_IN:
        entries = REFERENCES.read_text().strip().split("\n\n")
        cited = (each for each in entries if name in KEYWORDS.findall(each)[0].split(", "))
        return [KEYWORDS.sub("", each) + "\n" for each in cited]
    is_solver = name in solvers
    text = registry.solver(name).entry.citation if is_solver else registry.source(name).citation
    fields = {"key": slug(name), "title": f"{{{_text(name)}}}", "note": _text(text)}
    return [_misc(slug(name), fields)] if text else []


def bibtex(source: Source, holders: list[Record], options: SiteOptions) -> str:
    """Its date is that of the curve's last change."""
    date = max(holder.created for holder in holders).date()
    fields = {
        "title": f"The best known rate-distortion curve of {{{_text(source.name)}}}",
        "author": f"{{{_text(options.title or AUTHOR)}}}",
        "year": str(date.year),
        "note": _text(f"rdbench {rdbench_version()}; the curve as of {date.isoformat()}"),
    }
    if options.repository:
        fields["url"] = (
            options.repository.replace("{", "%7B").replace("}", "%7D").replace("\\", "%5C")
        )
    return _misc(f"rdbench-{slug(source.name)}-{date.isoformat()}", fields)


def _misc(key: str, fields: dict[str, str]) -> str:
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items()]
    return "\n".join([f"@misc{{{key},", *lines, "}", ""])


def _text(text: str) -> str:
    """BibTeX counts even the braces that have a backslash before them."""
    return escaped(text).replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}")
