"""The shape of the code, beyond the order of imports that import-linter holds."""

import re
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module

import pytest
from helpers import ROOT

from rdbench import catalogue
from rdbench.base import machine


def test_the_top_of_solvers_has_one_file_for_each_method():
    files = {path.stem.replace("_", "-") for path in (ROOT / "solvers").glob("[!_]*.py")}
    assert files == set(catalogue()["solvers"])


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(["rdbench", *path.parent.relative_to(base).parts])
        for base, top in ((ROOT / "src/rdbench", "."), (ROOT, "solvers"), (ROOT, "sources"))
        for path in (base / top).rglob("__init__.py")
    }
    assert set(listed) == found


@pytest.mark.dev_tools
def test_a_package_is_used_only_through_the_modules_that_it_names():
    import grimp

    graph = grimp.build_graph("rdbench", cache_dir=None)
    used = {
        (package, module)
        for importer in graph.modules
        for imported in graph.find_modules_directly_imported_by(importer)
        if imported.count(".") > 1
        for _, package, module, *_ in [imported.split(".")]
        if importer.split(".")[1:2] != [package]
    }
    assert len(used) > 20
    assert [(p, m) for p, m in used if m not in import_module(f"rdbench.{p}").__all__] == []


@pytest.mark.dev_tools
def test_no_modules_import_each_other_in_a_circle(monkeypatch):
    """Imports inside functions, and those for type checking, count too."""
    import grimp

    monkeypatch.syspath_prepend(ROOT)
    graph = grimp.build_graph("rdbench", "solvers", "sources", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 200


def test_no_module_is_imported_through_a_string():
    """Such an import could hide a circle."""
    by_string = re.compile(r"""(?:resolve_name|import_module)\(\s*f?["']rdbench\.""")
    files = (path for top in ("src", "solvers", "sources") for path in (ROOT / top).rglob("*.py"))
    assert [path.name for path in files if by_string.search(path.read_text())] == []


def test_a_source_archive_needs_no_links():
    folders = ("src", "solvers", "sources")
    assert [
        path for name in folders for path in (ROOT / name).rglob("*") if path.is_symlink()
    ] == []


def test_advice_names_packages_that_an_index_serves():
    assert machine.how_to_install("torch").startswith("pip install 'torch>=2.5' 'zuko>=")
    assert "jax[cuda13]" in machine.how_to_install("cuda")
    assert not any('"rdbench[' in path.read_text() for path in (ROOT / "src").rglob("*.py"))
