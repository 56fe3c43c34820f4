import re

import pytest

from rdbench import gpu_check

WORKING = "return Atoms(x[:500])"
ONLY_ONCE = """
    if os.path.exists("ran"):
        return Atoms(x[:2000])
    open("ran", "w")
    return Atoms(x[:100])
"""


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        (WORKING, None),
        ("raise RuntimeError('no kernel image')", "failed: RuntimeError: no kernel image"),
        ("return Atoms(x[:500] + 3)", "not ahead of gaussian on any task"),
        (ONLY_ONCE, "on the device and"),
    ],
    ids=["working", "raises", "wrong on both", "differs"],
)
def test_a_broken_solver_fails_the_check(here, solver, body, failure):
    status = gpu_check.main(["--device=cpu", f"--solver={solver('mine', body)}", "--out=found"])
    report = (here / "found/report.md").read_text()
    assert status == (1 if failure else 0)
    assert (failure or "GPU check: passed") in report
    assert report.count("| mine.py:solve |") == 1


def test_without_a_gpu_it_says_so(here, capsys):
    assert gpu_check.main([]) == 2
    assert "0 GPUs are visible" in capsys.readouterr().err


# In each process of the mock GPU: JAX takes its paths for a GPU, pooch is missing, and a function
# of a solver is replaced.
MOCK = """
    import importlib.abc, importlib.util, sys
    sys.modules["pooch"] = None
    CHANGES = {"jax": "default_backend = lambda: 'gpu'", **%r}

    class Finder(importlib.abc.MetaPathFinder):
        def find_spec(self, name, path, target=None):
            change = CHANGES.pop(name, None)
            spec = change and importlib.util.find_spec(name)
            if spec:
                load = spec.loader.exec_module
                spec.loader.exec_module = lambda module: (load(module), exec(change, vars(module)))
            return spec

    sys.meta_path.insert(0, Finder())
"""
NAN_AXES = "principal_axes = lambda m: tuple(each * jnp.nan for each in through_triangles(m))"
NAN_TREES = """
_step = step
def step(*arguments):
    model, sums = _step(*arguments)
    return model.__class__(**vars(model) | {"means": model.means * jnp.nan}), sums
"""
BREAKAGES = {
    "mixture": {"rdbench.solvers.gaussians.decomposition": NAN_AXES},
    "tree": {"rdbench.solvers.trees.resident": NAN_TREES},
}


def check_on_a_mock(changes, solvers, write, monkeypatch):
    outcome = gpu_check.outcome
    folder = write("mock/sitecustomize.py", MOCK % changes).parent

    def with_the_mock(*arguments):
        with monkeypatch.context() as patch:
            if arguments[-1].name == "device":
                patch.setenv("PYTHONPATH", str(folder))
            return outcome(*arguments)

    monkeypatch.setattr(gpu_check, "outcome", with_the_mock)
    status = gpu_check.main(
        ["--device=cpu", *(f"--solver={each}" for each in solvers), "--out=found"]
    )
    return status, (folder.parent / "found/report.md").read_text()


@pytest.mark.slow
def test_a_step_that_is_broken_only_on_the_gpu_is_found_twice(write, monkeypatch):
    planned = gpu_check.planned
    monkeypatch.setattr(gpu_check, "planned", lambda *a: [r for r in planned(*a) if r.budget.steps])
    changes = BREAKAGES["mixture"] | BREAKAGES["tree"]
    status, report = check_on_a_mock(changes, ["mixture", "tree", "em"], write, monkeypatch)
    assert status == 1
    for name in BREAKAGES:
        assert re.search(f"- {name} on circle.*dropped a fit on the device", report)
        assert re.search(f"- {name}: the step .* differs by nan", report)
    assert not re.search(r"- .*\bem\b", report)
