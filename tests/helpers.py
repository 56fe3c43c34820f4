"""Slow and obvious versions of the mathematics, and waiting for other processes."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from scipy.special import logsumexp

ROOT = Path(__file__).parents[1]
RDBENCH = [sys.executable, "-m", "rdbench"]


def distances(x, y, distortion="squared"):
    gaps = x[:, None] - y[None]
    return {"squared": gaps**2 / 2, "absolute": abs(gaps), "hamming": gaps != 0}[distortion].sum(2)


def plain_potential(x, y, weights, lam, distortion="squared"):
    """φ of each row, and each atom's share of it."""
    logits = np.log(weights) - lam * distances(x, y, distortion)
    phi = -logsumexp(logits, axis=1)
    return phi, np.exp(logits + phi[:, None])


def ring(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.c_[np.cos(angles), np.sin(angles)]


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
