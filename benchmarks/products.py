"""Rotated products of random parts, for testing `tree` on sources that it was not tuned on."""

from typing import Any

import numpy as np

LAM = 12  # every part has noise of variance at least 0.1, so its optimum is known here
SKEW = {"kind": "atoms", "points": [[-1.5], [0], [2]], "weights": [0.3, 0.5, 0.2]}


def blurred(measure: dict[str, Any], noise: float = 0.1) -> dict[str, Any]:
    return {"kind": "gaussian-convolution", "measure": measure, "noise_var": noise}


def rotated(parts: list[Any], seed: int, repeat: int = 1) -> dict[str, Any]:
    product = {"kind": "product", "sources": parts, "repeat": repeat}
    return {"kind": "rotate", "source": product, "seed": seed}


def random_product(seed: int) -> dict[str, Any]:
    """Of 12 to 36 dimensions. A part has 1 to 5 of them, and a third come in equal pairs."""
    rng = np.random.default_rng([seed, 5])
    parts = []
    dim = 0
    wanted = rng.integers(12, 28)
    while dim < wanted:
        width = int(rng.integers(1, 6))
        copies = 2 if rng.random() < 1 / 3 else 1
        parts += [blurred(_measure(rng, width), rng.uniform(0.1, 0.2))] * copies
        dim += width * copies
    return rotated(parts, seed)


def _measure(rng: np.random.Generator, dim: int) -> dict[str, Any]:
    scale = float(np.exp(rng.uniform(np.log(0.6), np.log(3))))
    match rng.choice(["sphere", "box", "modes", "skewed", "heavy"]):
        case "sphere":
            return {"kind": "sphere", "dim": dim, "radius": 1.5 * scale}
        case "box":
            return {"kind": "box", "dim": dim, "low": -scale, "high": scale}
        case "modes":
            points = rng.normal(size=(rng.integers(2, 9), dim))
            weights = rng.dirichlet(np.full(len(points), 2))
            return {
                "kind": "atoms",
                "points": (scale * points).tolist(),
                "weights": weights.tolist(),
            }
        case "skewed":
            points = rng.exponential(size=(40, dim)) * rng.exponential(size=(40, 1)) ** 0.5
        case _:
            points = rng.normal(size=(40, dim)) / np.sqrt(rng.chisquare(3, (40, 1)) / 3)
    return {"kind": "atoms", "points": (scale / 2 * points).tolist()}
