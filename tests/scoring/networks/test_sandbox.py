"""A stored network is untrusted: what is refused, and what its limits end."""

import os
import subprocess
from contextvars import copy_context
from importlib.metadata import version

import numpy as np
import onnx
import pytest
from helpers import RDBENCH, graph, linear_graphs

from rdbench import Autoencoder, InputError, load_results, run, score
from rdbench.base import machine
from rdbench.numerics.rows import THREADS
from rdbench.scoring import autoencoder, npz
from rdbench.scoring.networks import given, sandbox

ENCODER, DECODER = linear_graphs(0.7, -0.6, 0.9)
NOISE = "n = RandomNormalLike (x)"
FOREVER = """
    go = Constant <value = bool {1}> ()
    y = Loop <body = b (int64 i, bool c, double[m, 1] u) => (bool d, double[m, 1] v) {
        d = Identity (c)
        v = Sin (u)
    }> ("", go, x)
"""
HOARD = """
    size = Constant <value = int64[2] {%d, 1}> ()
    first = Constant <value = int64 {0}> ()
    row = Gather (x, first)
    huge = Expand (row, size)
    top = ReduceMax (huge)
    y = Add (x, top)
"""


def with_a_file():
    model = onnx.load_from_string(graph("y = Add (x, secret)"))
    tensor = onnx.numpy_helper.from_array(np.ones(1), "secret")
    onnx.external_data_helper.set_external_data(tensor, "secret.bin")
    tensor.ClearField("raw_data")
    model.graph.initializer.append(tensor)
    return model.SerializeToString()


def with_a_function(body):
    model = onnx.load_from_string(graph("y = own.f (x)", domains=', "own": 1'))
    text = f'<domain: "own", opset_import: ["": 18]> f (x) => (y) {{ {body} }}'
    model.functions.append(onnx.parser.parse_function(text))
    return model.SerializeToString()


BRANCH = f"""
    yes = Constant <value = bool {{1}}> ()
    y = If (yes) <then_branch = a () => (double[m, 1] n) {{ {NOISE} }},
                  else_branch = b () => (double[m, 1] same) {{ same = Identity (x) }}>
"""
CHAIN = "\n".join(
    ["a0 = Neg (x)", *(f"a{i + 1} = Neg (a{i})" for i in range(20_000)), "y = Neg (a20000)"]
)


@pytest.mark.usefixtures("sandbox")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: graph("y = com.microsoft.Gelu (x)", domains=', "com.microsoft": 1'),
            "custom operator com",
        ),
        (lambda: graph("y = Affine (x)"), "custom operator Affine"),
        (lambda: graph(f"{NOISE}\ny = Add (x, n)"), "random operator RandomNormalLike"),
        (lambda: graph(BRANCH), "random operator"),
        (lambda: with_a_function(f"{NOISE}\ny = Add (x, n)"), "random operator"),
        (
            lambda: graph('t = Constant <value = bool {1}> ()\ny = Dropout (x, "", t)'),
            "random operator Dropout",
        ),
        (with_a_file, "refers to another file"),
        (lambda: graph(CHAIN), "over the limit of 20,000"),
        (lambda: bytes(given.MAX_NETWORK_BYTES + 1), "over the limit of 256 MiB"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        score(np.zeros((50, 1)), Autoencoder(ENCODER, make()), 1)


def test_a_function_of_standard_operators_is_allowed():
    solution = Autoencoder(ENCODER, with_a_function("y = Neg (x)"))
    assert np.isfinite(score(np.zeros((50, 1)), solution, 1).objective)


def test_a_graph_that_loops_or_hoards_is_invalid_and_nothing_else_is_lost(here, monkeypatch):
    monkeypatch.setattr(sandbox, "CALL_SECONDS", 4)
    monkeypatch.setattr(sandbox, "MEMORY", 10**9)
    decoders = [graph(FOREVER), graph(HOARD % 12_500_000_000), graph(HOARD % 250_000_000), DECODER]
    solutions = [Autoencoder(ENCODER, decoder) for decoder in decoders]
    solvers = [lambda problem, found=solution: found for solution in solutions]
    found = run(source="gaussian", lam=4, solver=solvers, steps=1, samples=100)
    assert list(found.status) == ["invalid"] * 3 + ["ok"]
    assert "over the limit of 4 s" in found.reason[0]
    assert "alloc" in found.reason[1] or "memory" in found.reason[1]
    assert "out of memory" in found.reason[2] or "over the limit of 4 s" in found.reason[2]


def test_without_onnxruntime_a_record_is_unchecked_and_not_wrong(cli, monkeypatch):
    score("gaussian", Autoencoder(ENCODER, DECODER), 4, name="mine")
    monkeypatch.setattr(sandbox, "find_spec", lambda _: None)
    result = cli("verify runs")
    assert (result.status, "needs onnxruntime: pip install" in " ".join(result.out.split())) == (
        0,
        True,
    )


def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_read(cli, monkeypatch):
    np.savez_compressed(
        "bomb.npz",
        encoder=np.zeros(given.MAX_NETWORK_BYTES + (1 << 20), np.uint8),
        decoder=DECODER,
    )
    monkeypatch.setattr(npz, "read", pytest.fail)
    assert "over the limit of 256 MiB" in cli("score gaussian bomb.npz --lam 4").err


def test_a_solver_whose_modules_cannot_be_exported_here_is_unsupported(solver):
    body = """
        import torch
        sys.modules["onnxruntime"] = None
        yield Autoencoder(torch.nn.Identity(), torch.nn.Identity())
    """
    record = run(source="gaussian", lam=4, solver=solver("mine", body), steps=1).iloc[0]
    assert (record.status, record.missing) == ("unsupported", "onnxruntime")


def test_whether_a_network_is_valid_does_not_depend_on_the_cores(monkeypatch):
    """A tile takes 250 MB, so eight at a time are over the limit, and one is not."""
    wide = """
        repeats = Constant <value = int64[2] {1, 15000}> ()
        axis = Constant <value = int64[1] {1}> ()
        copies = Tile (x, repeats)
        waves = Abs (copies)
        y = ReduceMax (waves, axis)
    """
    monkeypatch.setattr(sandbox, "MEMORY", 8 * 10**8)
    monkeypatch.setattr(autoencoder, "DRAWS", 2)
    solution, rows = Autoencoder(ENCODER, graph(wide)), np.linspace(-1, 1, 8 * 1024 * 5)[:, None]
    objectives = []
    for cores in (1, 8):
        monkeypatch.setattr(machine, "cores", lambda cores=cores: list(range(cores)))
        objectives.append(copy_context().run(unrestricted_score, rows, solution))
    assert objectives[0] == objectives[1]


def unrestricted_score(rows, solution):
    THREADS.set(None)
    return score(rows, solution, 1).objective


def test_the_time_for_all_rows_is_counted_over_the_cores(monkeypatch):
    # Below 0, because the work may end before a coarse clock has moved.
    monkeypatch.setattr(sandbox, "PROCESSOR_SECONDS", -1.0)
    with pytest.raises(InputError, match="of processor time"):
        score("gaussian", Autoencoder(ENCODER, DECODER), 4)


def test_judging_a_network_starts_no_telemetry_and_records_the_version(here, write):
    """The guard stops onnxruntime from starting with its telemetry, so a failure sends nothing."""
    guard = """
        import os, sys
        def check(event, arguments):
            if event == "import" and arguments[0] == "onnxruntime":
                assert os.environ.get("ORT_DISABLE_TELEMETRY") == "1"
        sys.addaudithook(check)
    """
    encoder, decoder = (np.frombuffer(each, np.uint8) for each in linear_graphs(0.8, -0.7, 0.9))
    np.savez("network.npz", encoder=encoder, decoder=decoder)
    (home := here / "home").mkdir()
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("ORT_", "XDG_"))}
    own = {"HOME": str(home), "PYTHONPATH": str(write("guard/sitecustomize.py", guard).parent)}
    command = [*RDBENCH, "score", "gaussian", "network.npz", "--lam=4", "--name=mine"]
    subprocess.run(command, env=inherited | own, check=True, capture_output=True)
    assert not list(home.rglob("*"))
    assert load_results("runs").versions[0]["onnxruntime"] == version("onnxruntime")
