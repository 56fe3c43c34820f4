"""How the time of `tree`'s E-step grows."""

from collections.abc import Callable

import numpy as np

from .measures import best_times


def e_step(rows: int, blocks: int, states: int = 32, width: int = 8) -> Callable[[], object]:
    from rdbench.solvers.trees.passes import expectations

    rng = np.random.default_rng(0)
    z = rng.standard_normal((blocks, width, rows), np.float32)
    features = (width + 1) * (width + 2) // 2
    coefficients = rng.standard_normal((blocks, states, features), np.float32) / 10
    chances = rng.dirichlet(np.ones(states), (blocks, states)).astype(np.float32)
    parents = (np.arange(blocks) - 1) // 2
    return lambda: expectations(z, coefficients, chances, parents)[0].block_until_ready()


class Step:
    version = "1"
    timeout = 300

    def track_ten_times_the_rows(self) -> float:
        small, large = best_times(e_step(1024, 20), e_step(10_240, 20))
        return large / small

    def track_ten_times_the_blocks(self) -> float:
        small, large = best_times(e_step(2048, 10), e_step(2048, 100))
        return large / small

    track_ten_times_the_rows.unit = track_ten_times_the_blocks.unit = "ratio"
