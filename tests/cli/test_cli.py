import os
import re
import subprocess
import sys

import numpy as np
import pytest
from helpers import RDBENCH, ring

from rdbench import load_results, load_source

RUN = "run --source circle --lam 10"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("truth circel --lam 10", "did you mean 'circle'"),
        ("truth circle --lam 3", "starts at lam=10"),
        ("truth circle --lam 0", "above 0"),
        ("truth circle --lam nan", "above 0"),
        ("truth circle --lam ten", "--lam.*valid"),
        ("truth circle", "--lam"),
        ("rnu", "run"),
        ("run dmeo", "did you mean 'demo'"),
        ("run", "name a suite"),
        ("run demo --lam 3", "the slopes are 2, 4, 10"),
        ("run --source circle --lam -1", "above 0"),
        ("run --source absent.csv --lam 1", "no such file"),
        (f"{RUN} --solver wdg", "did you mean 'wgd'"),
        (f"{RUN} --solver absent.py:solve", "no such file"),
        (f"{RUN} --solver mine.py", "file.py:function"),
        (f"{RUN} --solver mine.py:slove", "did you mean 'solve'"),
        (f"{RUN} --solver broken.py:solve", "not valid Python"),
        (f"{RUN} --solver mine.py:solve", "no default for size"),
        (f"{RUN} --solver wrapped.py:solve --set sise=3", "did you mean 'size'"),
        (f"{RUN} --solver wgd --set wgd.bacth=3", "did you mean 'batch'"),
        (f"{RUN} --solver ba --set lr=3", "unknown parameter 'lr'"),
        (f"{RUN} --solver ba --set wgd.n=3", "unknown solver of this run"),
        (f"{RUN} --set n=0", "greater than 0"),
        (f"{RUN} --set n=many", "valid integer"),
        (f"{RUN} --set optimizer=sgd", "'adam' or 'plain'"),
        (f"{RUN} --set n", "KEY=VALUE"),
        (f"{RUN} --seconds 1 --steps 1", "seconds or steps"),
        (f"{RUN} --seeds 0", "at least 1"),
        (f"{RUN} --seeds 99999999", "over the limit"),
        (f"{RUN} --samples 99999999999", "over the limit"),
        (f"{RUN} --device tpu", "unknown device"),
        (f"{RUN} --device cuda:99", "no device cuda:99"),
        (f"{RUN} --memory-limit lots", "as 4GB"),
        (f"{RUN} --jobs 2 --scheduler x", "only one of"),
        (f"{RUN} --out mine.py", "is a file"),
        (f"{RUN} --registry absent.yaml", "no such file"),
        (f"{RUN} --columns a", "for a data file"),
        ("score circle absent.npz --lam 10", "no such file"),
        ("score circle mine.py --lam 10", "cannot be read"),
        ("score sphere-5 ring.npz --lam 10", r"needs \(n, 5\)"),
        ("score circle other.npz --lam 10", "holds atoms"),
        ("score circle pickled.npz --lam 10", "cannot be read"),
        ("score circle ring.npz --lam 10 --out x", "add --name"),
        ("sample circle --out x.txt", ".npy or .csv"),
        ("sample circle --out x.npy --seed -1", "at least 0"),
    ],
)
def test_bad_input_gets_one_line_before_any_run(here, cli, write, line, cause):
    write("mine.py", "def solve(problem, size): pass")
    write("broken.py", "def solve(:")
    write("wrapped.py", "import functools\nsolve = functools.partial(lambda problem, size=1: None)")
    np.savez("ring.npz", points=ring(4))
    np.savez("other.npz", atoms=ring(4))
    np.savez("pickled.npz", points=np.array([{}]))
    result = cli(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(cause, result.err)
    assert not (here / "runs").exists()


def test_list_and_truth(cli):
    listing = cli("list --json").json
    assert listing["sources"]["circle"]["segment"] == 10
    assert listing["solvers"]["wgd"]["params"]["optimizer"] == "adam"
    assert max(map(len, cli("list").out.splitlines())) <= 80
    assert cli("truth gaussian --lam 4 --json").json["rate"] == pytest.approx(np.log(2))
    assert re.search(r"1 bits\n.* 0.25 mean squared error", cli("truth gaussian --lam 4").out)


def test_the_harness_imports_neither_jax_nor_torch(here):
    program = (
        "import sys; from rdbench.cli import invoke; invoke(['list']);"
        "assert not {'scipy', 'pandas', 'sklearn'} & set(sys.modules);"
        f"assert invoke('{RUN} --solver ba --steps 1 --samples 9'.split()) == 0;"
        "assert not {'jax', 'torch'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_tasks_table_is_printed_before_the_next_task_starts(here, solver):
    mine = solver("mine", "print(open('printed.txt').read())\nreturn Atoms(x[:5])")
    with (here / "printed.txt").open("w") as printed:
        command = [*RDBENCH, *RUN.split(), "--lam=20", f"--solver={mine}", "--samples=99"]
        subprocess.run(command, stdout=printed, check=True)
    (seen,) = (here / "runs").glob("*lam20*.log")
    assert "circle, λ = 10" in seen.read_text()
    assert "λ = 20" not in seen.read_text()


def test_sample_then_score_serves_a_solver_in_another_language(cli):
    assert cli("sample circle --seed 3 --samples 50 --out x.npy").status == 0
    assert cli("sample circle --seed 3 --samples 50 --out x.csv").status == 0
    x = np.load("x.npy")
    assert np.array_equal(x, load_source("circle").sample("train", 3, 50))
    assert np.array_equal(x, np.loadtxt("x.csv", delimiter=","))
    assert not np.array_equal(x, load_source("circle").sample("test", 3, 50))
    np.savez("ring.npz", points=ring(7))
    assert cli("score circle ring.npz --lam 10 --json").json["gap"] == pytest.approx(
        0.013856, rel=0.02
    )
    assert cli("score circle ring.npz --lam 10 --name ../../ours --out kept").status == 0
    record = load_results("kept").iloc[0]
    assert (record.solver, record.budget) == ("../../ours", {"seconds": None, "steps": None})


def test_run_ranks_in_80_columns_and_draws_a_figure(here, cli, solver):
    good = solver("a_solver_with_a_name_that_goes_on_and_on_and_on", "yield Atoms(x[:20])")
    poor, bad = (
        solver("[bold]poor", "yield Atoms(x[:2])"),
        solver("bad", "raise OSError('\\x1b[2J')"),
    )
    line = f"{RUN} --steps 1 --solver {bad} --solver {poor} --solver {good}"
    assert cli(line, "--dry-run").out.splitlines()[-1].startswith("0 done, 3 to run")
    assert not (here / "runs").exists()
    result = cli(line)
    assert result.status == 1
    assert max(map(len, result.out.splitlines())) <= 80
    assert re.search(
        r"\n1 +a_solver.*\n2 +\[bold\]poor.*\n +bad.py:solve .* failed", result.out, re.S
    )
    assert "\x1b" not in result.out
    assert (here / "runs/gap-against-time.png").read_bytes().startswith(b"\x89PNG")
    assert "mean squared error" in cli(line, "--units", "bits").out
    assert [each["done"] for each in cli(line, "--dry-run", "--json").json] == [True] * 3


@pytest.mark.parametrize(("source", "decimals"), [("circle", 11), ("noisy-digits", 6)])
def test_a_rate_is_shown_no_more_precisely_than_its_objective(cli, source, decimals):
    rate = re.search(r"rate +\d\.(\d+)", cli(f"truth {source} --lam 10").out)
    assert len(rate[1]) in (decimals - 1, decimals)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("list", b"lam >= 10"),
        ("truth circle --lam 10", b"lam = 10"),
        ("run --source circle --lam 10 --steps 1 --solver mine.py:solve", b"1/2||x-y||"),
    ],
)
def test_a_console_without_our_symbols(solver, encoding, line, text):
    solver("mine", "print('\\u03bb')\nyield Atoms(x[:9])")
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    result = subprocess.run([*RDBENCH, *line.split()], env=environment, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert text in result.stdout.replace(b"\xbd", b"1/2")


def test_a_run_s_figure_is_drawn_again_only_if_its_numbers_change(here, cli, solver):
    line = "run --source digits --lam 2 --steps 1 --solver " + solver("mine", "yield Atoms(x[:9])")
    figure = here / "runs" / "gap-against-time.png"
    cli(line)
    figure.write_bytes(figure.read_bytes() + b"as it was")
    assert "gap-against-time.png" in cli(line).out
    assert figure.read_bytes().endswith(b"as it was")
    cli(line, "--units=bits")
    assert not figure.read_bytes().endswith(b"as it was")
