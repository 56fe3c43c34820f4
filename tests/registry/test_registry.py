import json
import re

import pytest
from helpers import ROOT

from rdbench import InputError, catalogue, load_source
from rdbench.base import yaml_reader
from rdbench.identity.sources import source_key
from rdbench.registry.lookup import Registry
from rdbench.registry.plan import Selection, plan

MINE = """
sources:
  skewed:
    kind: gaussian-convolution
    noise_var: 5e-1
    measure: {kind: atoms, points: [[-2], [1]], weights: [0.4, 0.6]}
  sensor: {kind: file, path: readings.csv}
solvers:
  mine: {run: mine.py:solve, params: {n: 100, lr: 1e-3}}
suites:
  quick:
    tasks: [{source: skewed, lam: [5, 10], samples: 20000}]
    solvers: [wgd, mine, {name: em, grid: {n: [20, 100]}}]
    seeds: 3
    seconds: 5
"""


@pytest.fixture
def mine(write):
    write("own/readings.csv", "x\n" + "0.5\n" * 10)
    write("own/mine.py", "def solve(problem, n=1, lr=1): pass")
    return write("own/registry.yaml", MINE)


def test_a_registry_adds_to_the_built_in_one_with_paths_of_its_own(mine):
    runs = plan(Registry(mine), Selection(suite="quick"))
    assert len(runs) == 2 * 4 * 3
    assert [(r.solver.name, r.params["n"]) for r in runs[:4]] == [
        ("wgd", None),
        ("mine", 100),
        ("em", 20),
        ("em", 100),
    ]
    assert runs[1].params["lr"] == 0.001
    assert load_source("sensor", registry=mine).sample().shape == (8, 1)
    assert load_source("skewed", registry=mine).segment == 2


def test_options_override_a_suite(mine):
    order = Selection(
        suite="quick", solvers=["em"], grid={"n": [7]}, seeds=1, steps=[3], samples=[9]
    )
    runs = plan(Registry(mine), order)
    found = [(r.params["n"], r.budget.steps, r.budget.seconds, r.samples) for r in runs]
    assert found == [(7, 3, None, 9)] * 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_registry_as_windows_saves_it(mine, encoding):
    mine.write_bytes(("# café" + MINE).replace("\n", "\r\n").encode(encoding))
    assert load_source("skewed", registry=mine).segment == 2


def test_every_built_in_suite_plans():
    assert all(plan(Registry(), Selection(suite=name)) for name in catalogue()["suites"])


@pytest.mark.parametrize("suite", ["demo", "standard", "frontier"])
def test_a_leaderboard_gives_every_solver_every_task(suite):
    runs = plan(Registry(), Selection(suite=suite))
    tasks, solvers = {(r.source.name, r.lam) for r in runs}, {r.solver.name for r in runs}
    planned = {(r.source.name, r.lam, r.solver.name) for r in runs}
    assert len(planned) == len(tasks) * len(solvers)


def test_a_source_key_follows_the_numbers_and_not_the_words():
    def key(**changes):
        return source_key(load_source({"kind": "laplace", "scale": 2} | changes))

    assert key() == key(scale=2.0, description="other words") != key(scale=3)


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)
GRID = list(range(1, 101))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "noise_var",
            "noise_vra",
            "sources.skewed: unknown key 'noise_vra'; did you mean 'noise_var'",
        ),
        ("5e-1", "-1", "sources.skewed: noise_var: should be greater than 0, not -1"),
        ("5e-1", ".nan", "noise_var: should be a finite number"),
        ("5e-1", "true", "noise_var: should be a number"),
        ("5e-1", "0,5", "noise_var: should be a valid number"),
        ("    noise_var: 5e-1\n", "", "noise_var: this key is required"),
        ("0.4, 0.6", "0.4", "1 weights for 2 points"),
        ("0.4, 0.6", "-0.4, 0.6", "not negative"),
        ("[[-2], [1]]", "[[-2], [1, 2]]", "differ in length"),
        ("weights", "wieghts", "did you mean 'weights'"),
        ("kind: file", "kind: fiel", "sources.sensor: unknown kind 'fiel'; did you mean 'file'"),
        ("readings.csv", "absent.csv", "sources.sensor: path: no such file"),
        ("sensor:", "skewed:", "line 7: 'skewed' is already on line 3"),
        ("sensor:", "circle:", "sources.circle is built in"),
        ("kind: file, path: readings.csv", "kind: rotate, source: sensor", "built from itself"),
        ("kind: file, path: readings.csv", "kind: rotate, source: digits", "only a synthetic"),
        ("kind: file, path: readings.csv", "kind: product, sources: [circle, laplace]", "have one"),
        ("kind: file, path: readings.csv", "kind: embed, source: circle, dim: 99999", "4096"),
        ("solvers:\n  mine", "solver:\n  mine", "did you mean 'solvers'"),
        ("n: 100, lr", "m: 100, lr", "solvers.mine: unknown mine parameter 'm'"),
        ("source: skewed", "source: skewde", "suites.quick: unknown source 'skewde'"),
        ("[20, 100]", "[20, -1]", "suites.quick: em.n=-1"),
        ("seeds: 3", "steps: 3", "seconds or steps"),
        ("  sensor", "\tsensor", "line 7"),
        ("5e-1", "!!python/object/apply:os.getcwd []", "line 5"),
        pytest.param("5e-1", "[" * 40 + "]" * 40, "32 levels of nesting", id="deep"),
        pytest.param("5e-1", "&a [*a]", "contains itself", id="loop"),
        pytest.param("sources:", BOMB + "sources:", "500,000 values", id="aliases"),
        pytest.param("5e-1", "[&a 1" + ", *a" * 1001 + "]", "1,000 aliases", id="many"),
        pytest.param("5e-1", "[" + "1," * 500_001 + "]", "500,000 values", id="long"),
        pytest.param("sources:", "#" * 2**20, "1 MiB", id="large"),
        pytest.param(
            "em, grid: {", f"wgd, grid: {{lr: {GRID}, batch: {GRID}, ", "120,012 runs", id="grid"
        ),
    ],
)
def test_a_fault_names_the_file_the_entry_and_the_remedy(mine, old, new, message):
    mine.write_text(MINE.replace(old, new))
    with pytest.raises(InputError, match=re.escape(message)) as error:
        plan(Registry(mine), Selection(suite="quick"))
    assert "registry.yaml" in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1e-3, 010, 1_000]", [1e-3, 10, 1000]),
        ("[no, 1:30, 2024-05-01, =]", ["no", "1:30", "2024-05-01", "="]),
        ("{2024: a, null: b, run: a.py:solve}", {"2024": "a", "null": "b", "run": "a.py:solve"}),
        ("[&a {x: 1, y: 1}, {<<: *a, y: 2}]", [{"x": 1, "y": 1}, {"x": 1, "y": 2}]),
    ],
)
def test_values_are_those_of_yaml_1_2_and_keys_are_text(text, value):
    assert yaml_reader.parse(text, "here") == value


def test_a_key_that_stands_twice_is_refused_also_beside_a_merge():
    with pytest.raises(InputError, match="line 5: 'y' is already on line 4"):
        yaml_reader.parse("a: &a {x: 1}\nb:\n  <<: *a\n  y: 1\n  y: 2", "here")


def test_an_empty_note_is_no_fault(write):
    path = write("r.yaml", "sources:\n  s:\n    kind: laplace\n    scale: 1\n    description:\n")
    assert load_source("s", registry=path).description == ""


def test_the_released_sources_keep_their_keys():
    released = json.loads((ROOT / "tests/identity/stored-sources.json").read_bytes())["source keys"]
    assert {name: source_key(load_source(name)) for name in released} == released


def test_a_solver_key_follows_the_code_and_not_its_prose(write):
    def key(solver, helper="N = 2"):
        write("helper.py", helper)
        write("mine.py", solver)
        return Registry().solver("mine.py:solve").key

    plain = "import helper\ndef solve(problem):\n    return f(problem, 'a')"
    worded = """
        "What it is."
        import helper

        def solve(problem):  # a comment
            "What it does."
            return f(
                problem,
                "a",
            )
    """
    assert key(plain) == key(worded, "# Two.\nN = (2)\n'Of what.'")
    assert len({key(plain), key(plain, "N = 3"), key(plain.replace("'a'", "'b'"))}) == 3


def test_a_solver_key_is_the_same_under_every_python(write):
    """Python 3.12 began to unparse f-strings with other quotes."""
    write("mine.py", """def solve(p): return f"{p['a']!r:>{p.n}} it's {{x}}", f'{f"{p}"}', f''""")
    assert Registry().solver("mine.py:solve").key[:16] == "45cd335e1fda3957"


def test_so_does_the_key_of_a_function_from_a_notebook():
    def key(text, cell, size=2):
        exec(compile(text, cell, "exec"), names := {"__name__": "__main__", "size": size})
        return Registry().solver(names["solve"]).key

    plain = "def solve(problem):\n    return [row[:size] for row in problem]"
    worded = "\ndef solve(problem):\n    'Prose.'\n\n    return [row[:size]\n  for row in problem]"
    assert key(plain, "cell 1") == key(worded, "cell 2")
    assert len({key(plain, ""), key(plain, "", 3), key(plain.replace(":size", "size:"), "")}) == 3
