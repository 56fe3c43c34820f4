"""Opening a source, and listing what is registered."""

from typing import Any

from ..interface import Source
from ..registry.lookup import BUILT_IN, Registry, SourceLike
from .arguments import PathLike


def load_source(source: SourceLike, *, registry: PathLike | None = None) -> Source:
    """Open a source. No rows are drawn or downloaded until they are asked for.

    Args:
        source: a name from the registry, a definition as a mapping, the path of a data file or a
            folder, an array with samples along its first axis, or a DataFrame.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        The source.

    Raises:
        InputError: if the name is unknown, the file is missing, or the definition is faulty.
    """
    return Registry(registry).source(source)


def catalogue(*, registry: PathLike | None = None) -> dict[str, dict[str, dict[str, Any]]]:
    """List what is registered, as `rdbench list --json` does.

    Args:
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A mapping with `sources`, `solvers` and `suites`, each of which maps names to their facts.

    Raises:
        InputError: if the registry is faulty.
    """
    known = Registry(registry)
    listing: dict[str, dict[str, dict[str, Any]]] = {section: {} for section in known.entries}
    for name, (_, file) in known.entries["sources"].items():
        source = known.source(name)
        fields = ("kind", "distortion", "segment", "description", "licence", "citation")
        dim = source.dim if file == BUILT_IN else None  # a user's file is not read for it
        listing["sources"][name] = {"dim": dim} | {f: getattr(source, f) for f in fields}
    for name in known.entries["solvers"]:
        solver = known.solver(name)
        params = solver.signature.defaults | solver.entry.params
        listing["solvers"][name] = {"params": params, "description": solver.entry.description}
    for name in known.entries["suites"]:
        listing["suites"][name] = known.suite(name).model_dump(mode="json")
    return listing
