"""Another library's algorithm as an rdbench solver: Blahut–Arimoto from dit (pip install dit).

rdbench run --source bernoulli --lam 2 --solver examples/dit_ba.py:solve --solver ba
"""

import math

import numpy as np
from dit.rate_distortion.blahut_arimoto import blahut_arimoto

from rdbench import Atoms, Problem, Unsupported

MAX_SYMBOLS = 64


def solve(problem: Problem, *, restarts: int = 10, max_iters: int = 1000) -> Atoms:
    symbols, counts = np.unique(problem.train, axis=0, return_counts=True)
    if problem.distortion != "hamming" or symbols.shape[1] > 1 or len(symbols) > MAX_SYMBOLS:
        raise Unsupported(
            f"it takes one column of up to {MAX_SYMBOLS} symbols, under Hamming distortion"
        )
    beta = problem.lam / math.log(2)  # dit works in bits
    _, joint = blahut_arimoto(counts / counts.sum(), beta, max_iters=max_iters, restarts=restarts)
    return Atoms(symbols, joint.sum(axis=0))
