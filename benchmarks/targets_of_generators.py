"""Whether a generator's bracket holds its truth, and how far solvers are from that truth."""

import math

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from rdbench.sources.generators.answers import work_out

from .internals import REGISTRY
from .measures import finite, records

GENERATORS = 20
ROWS = 1000


def random_curve(rng: np.random.Generator):
    """In units of the noise. Most fold back on themselves, so a posterior has several modes."""
    slope = rng.uniform(0, 3)
    height = rng.uniform(0, 5)
    bend = rng.uniform(-2, 2)
    frequency = rng.uniform(0.5, 3)
    return lambda z: slope * z + height * np.sin(frequency * z) + bend * z**2


def information(curve) -> float:
    """That curve(z) + N(0, 1) holds about z, by quadrature in both."""
    z = np.linspace(-7, 7, 4001)
    y = curve(z)
    x, step = np.linspace(y.min() - 8, y.max() + 8, 2001, retstep=True)
    logs = logsumexp(norm.logpdf(x[:, None], y), b=norm.pdf(z) * (z[1] - z[0]), axis=1)
    return float(-np.exp(logs) @ logs * step - norm.entropy())


def miss(seed: int) -> float:
    """The distance from the truth, over the stated error. NaN if the bracket was too wide."""
    rng = np.random.default_rng(seed)
    latent = int(rng.integers(1, 6))
    curves = [random_curve(rng) for _ in range(latent)]
    turn = np.linalg.qr(rng.normal(size=(latent, latent)))[0]
    embedding = np.linalg.qr(rng.normal(size=(latent + 3, latent)))[0].T

    def generator(z: np.ndarray) -> np.ndarray:
        turned = z @ turn
        return np.stack([curve(turned[..., i]) for i, curve in enumerate(curves)], -1) @ embedding

    z = rng.normal(size=(ROWS, latent))
    noise = rng.normal(size=(ROWS, latent + 3))
    answer = work_out(generator, z, noise, f"generator {seed}")
    truth = sum(map(information, curves))
    print(f"{latent} latents: {answer.information:.3f} for {truth:.3f}, width {answer.width:.3f}")
    return abs(answer.information - truth) / answer.error


class Brackets:
    version = "1"
    timeout = 900

    def track_worst_miss(self) -> float:
        """Below 1 if every bracket holds its truth."""
        misses = [miss(seed) for seed in range(GENERATORS)]
        print(f"{sum(map(math.isnan, misses))} of {GENERATORS} got no answer")
        return finite(np.nanmax(misses))

    track_worst_miss.unit = "ratio"


class GeneratedDigits:
    params = (
        [*((name, 30, 2) for name in REGISTRY["solvers"]), ("rd-vae", 60, 1), ("rd-vae", 600, 2)],
    )
    param_names = ("solver, seconds, threads",)
    version = "2"
    timeout = 1200

    def track_gap(self, case: tuple[str, float, int]) -> float:
        solver, seconds, threads = case
        found = records(
            source="generated-digits", lam=10, solver=solver, seconds=seconds, threads=threads
        )
        return finite(found.gap[0])

    track_gap.unit = "nats"
