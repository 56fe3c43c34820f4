"""How soon a finite source has its answer, against Blahut–Arimoto."""

import time
from functools import partial

import numpy as np

import rdbench

from .measures import best_times

LAM, PATIENCE = 100, 60  # seconds, after which plain Blahut–Arimoto's time is a lower bound


def source_of(kind: str, size: int) -> dict[str, object]:
    if kind == "uniform":
        return {"kind": "grid", "source": "uniform", "size": size, "low": -1, "high": 1}
    rng = np.random.default_rng(0)
    p = rng.dirichlet(np.ones(size))
    costs = rng.random((size, size)) / 10
    return {"kind": "finite", "probabilities": p, "costs": costs}


def plain_seconds(p: np.ndarray, costs: np.ndarray) -> float:
    """Until its own certificate is 1e-6. Tiny weights are held up, for denormals are slow."""
    began = time.perf_counter()
    kernel = np.exp(-LAM * costs)
    weights = np.full(len(p), 1 / len(p))
    width = 1.0
    while width > 1e-6 and time.perf_counter() - began < PATIENCE:
        c = p / (kernel @ weights) @ kernel
        weights = np.maximum(weights * c, 1e-100)
        width = np.log(c.max())
    print(f"Blahut–Arimoto reached {width:.2g}")
    return time.perf_counter() - began


def certified(source: dict[str, object]) -> None:
    error = rdbench.load_source(source).truth(LAM).error
    if not error < 1e-9:
        raise RuntimeError(f"the certificate is only {error:g}")


class FiniteOptimum:
    params = (["uniform", "random"], [256, 1000])
    param_names = ("costs", "size")
    version = "1"
    timeout = 600

    def track_time_over_that_of_blahut_arimoto(self, costs: str, size: int) -> float:
        source = source_of(costs, size)
        (ours,) = best_times(partial(certified, source), rounds=1)
        theirs = plain_seconds(*rdbench.load_source(source).finite)
        print(f"{costs}, {size}: {ours:.3g} s against {theirs:.3g} s")
        return ours / theirs

    track_time_over_that_of_blahut_arimoto.unit = "ratio"


class FiniteCurve:
    params = ([16, 256],)
    param_names = ("size",)
    version = "1"
    timeout = 1800

    def track_time_over_that_of_dit(self, size: int) -> float:
        """dit gets the same slopes and its default of 100 iterations, but only one start."""
        from dit.rate_distortion.blahut_arimoto import blahut_arimoto

        source = rdbench.load_source(source_of("uniform", size))
        (p, costs) = source.finite
        points = rdbench.curve(source)[1:-1]

        def theirs() -> list[float]:
            fit = partial(blahut_arimoto, p, distortion=lambda *_: costs, restarts=1)
            found = ((lam, fit(lam / np.log(2))[0]) for lam in points.lam)
            return [each.rate * np.log(2) + lam * each.distortion for lam, each in found]

        own, other = best_times(partial(rdbench.curve, source), theirs, rounds=1, streak=1)
        error = abs(theirs() - points.objective).max()
        print(f"{len(points)} slopes: {own:.3g} s against {other:.3g} s, {error:.2g} nats off")
        return own / other

    track_time_over_that_of_dit.unit = "ratio"
