"""A BibTeX entry for a best known curve."""

from ..base.commits import rdbench_version
from ..base.escaping import slug
from ..interface import Source
from ..records.schema import Record
from .latex import escaped
from .options import SiteOptions

AUTHOR = "The rdbench developers"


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
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items()]
    return "\n".join([f"@misc{{rdbench-{slug(source.name)}-{date.isoformat()},", *lines, "}", ""])


def _text(text: str) -> str:
    """BibTeX counts even the braces that have a backslash before them."""
    return escaped(text).replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}")
