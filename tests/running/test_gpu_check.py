import pytest

from rdbench import gpu_check

WORKING = "return Atoms(x[:500] * 0.95)"
ONLY_ONCE = """
    if os.path.exists(f"ran-{problem.lam}"):
        return Atoms(x[:3])
    open(f"ran-{problem.lam}", "w")
    return Atoms(x[:500] * 0.95)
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
    assert report.count("| mine.py:solve |") == 2


def test_without_a_gpu_it_says_so(here, capsys):
    assert gpu_check.main([]) == 2
    assert "0 GPUs are visible" in capsys.readouterr().err
