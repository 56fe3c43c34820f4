"""Slow and obvious versions of the mathematics, made-up records, and waiting for processes."""

import csv
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import linalg
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from rdbench import Mixture, Tree, catalogue, load_source
from rdbench.identity.sources import source_key

ROOT = Path(__file__).parents[1]
RDBENCH = [sys.executable, "-m", "rdbench"]


def distances(x, y, distortion="squared"):
    gaps = x[:, None] - y[None]
    return {"squared": gaps**2 / 2, "absolute": abs(gaps), "hamming": gaps != 0}[distortion].sum(2)


def plain_potential(x, y, weights, lam, distortion="squared"):
    """φ of each row, and each atom's responsibility for it."""
    logits = np.log(weights) - lam * distances(x, y, distortion)
    phi = -logsumexp(logits, axis=1)
    return phi, np.exp(logits + phi[:, None])


def fitted(x, count, lam=2):
    """Atoms from fifteen steps of EM."""
    y = x[:count]
    for _ in range(15):
        k = softmax(-lam / 2 * cdist(x, y, "sqeuclidean"), axis=1)
        y = k.T @ x / k.sum(0)[:, None]
    return y


def scaled(fields, factor):
    """A record's scores times a factor, so that they still agree with each other."""
    names = ("objective", "rate", "distortion", "train_objective")
    return {
        **{name: factor * fields[name] for name in names},
        "blocks": [factor * block for block in fields["blocks"]],
        "trace": [each | {"objective": factor * each["objective"]} for each in fields["trace"]],
    }


def ring(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.c_[np.cos(angles), np.sin(angles)]


@cache
def described(source):
    if source not in catalogue()["sources"]:
        return {"source": source}
    return {"source": source, "source_key": source_key(load_source(source))}


def record(solver, score, source="circle", lam=11, noise=(0, 0), **changes):
    """The fields of a made-up run, for the `stored` fixture. Only digits has no known answer."""
    gap = None if source == "digits" else score
    return {
        **described(source),
        **{"solver": solver, "params": {}, "lam": lam, "seed": 0, "budget": {"seconds": 3}},
        **{"objective": score, "gap": gap, "gap_se": gap and 1e-6},
        "blocks": [score + each - np.mean(noise) for each in noise],
        "block_sizes": [9] * len(noise),
        "trace": [{"steps": t, "seconds": t, "objective": score, "gap": gap} for t in (1, 2)],
        **changes,
    }


def rows_of(site, pattern):
    (path,) = site.glob(f"*/{pattern}-nats.csv")
    return list(csv.DictReader(path.read_text().splitlines(), quoting=csv.QUOTE_NONNUMERIC))


def latex_widths(folder, tables):
    """Compile the tables with pdflatex, on a page of 6.5 inches. Gives each one's inches."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex on the PATH")
    measured = r"\setbox0=\hbox{%s}\typeout{WIDTH \the\wd0}\noindent\box0\par"
    body = "\n".join(measured % (table.rstrip() + "%\n") for table in tables)
    opening = r"\documentclass[12pt]{article}\usepackage{graphicx}\textwidth=6.5in\begin{document}"
    (folder / "paper.tex").write_text(f"{opening}\n{body}\n\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
    assert r"Overfull \hbox" not in done.stdout
    return [float(points) / 72.27 for points in re.findall(r"WIDTH ([\d.]+)pt", done.stdout)]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.02)
    return value


def alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    return False


def pids(path):
    return path.read_text().split() if path.exists() else []


def random_tree(rng, blocks, states, width, rank, spare=0, zeros=0.0):
    transitions = rng.random((blocks, states, states)) * (
        rng.random((blocks, states, states)) > zeros
    )
    transitions[transitions.sum(axis=2) == 0, 0] = 1
    dim = blocks * width + spare
    return Tree(
        means=rng.normal(size=(blocks, states, width)),
        factors=rng.normal(size=(blocks, states, width, rank)),
        parents=[-1, *(rng.integers(i) for i in range(1, blocks))],
        transitions=transitions / transitions.sum(axis=2, keepdims=True),
        basis=np.linalg.qr(rng.normal(size=(dim, blocks * width)))[0],
        centre=rng.normal(size=dim),
    )


def expanded(t):
    blocks, means, factors, weights = np.arange(len(t.means)), [], [], []
    for choice in map(np.array, product(range(t.means.shape[1]), repeat=len(blocks))):
        given_states = np.r_[0, choice[t.parents[1:]]]
        weights.append(t.transitions[blocks, given_states, choice].prod())
        means.append(t.centre + t.basis @ t.means[blocks, choice].ravel())
        own = linalg.block_diag(*t.factors[blocks, choice])
        factors.append(t.basis @ own)
    return Mixture(np.array(means), np.array(factors), np.array(weights))


def graph(body, outputs="y", inputs="x", width=1, domains=""):
    """An ONNX model in float64, from its text and without torch."""
    import onnx.parser

    ins, outs = (
        ", ".join(f"double[m, {width}] {n}" for n in each.split()) for each in (inputs, outputs)
    )
    head = f'<ir_version: 9, opset_import: ["": 18{domains}]>'
    return onnx.parser.parse_model(f"{head} g ({ins}) => ({outs}) {{ {body} }}").SerializeToString()


def linear_graphs(gain, log_scale, slope):
    """An encoder to N(gain x, exp(log_scale)²) and a decoder to slope z, for scalar rows."""
    encoder = f"""
        g = Constant <value = double {{{gain!r}}}> ()
        s = Constant <value = double {{{log_scale!r}}}> ()
        mean = Mul (x, g)
        zero = Sub (x, x)
        log_scale = Add (zero, s)
    """
    decoder = f"a = Constant <value = double {{{slope!r}}}> ()\ny = Mul (x, a)"
    return graph(encoder, "mean log_scale"), graph(decoder)


def skip_unless_mirrored(dataset):
    if not Path(os.environ["RDBENCH_MIRROR"], dataset).is_dir():
        pytest.skip(f"RDBENCH_MIRROR holds no {dataset}")
