"""One full-batch step of `wgd`, beside the autodiff step and beside a matrix product."""

from collections.abc import Callable
from inspect import signature

import numpy as np

from rdbench import Problem

from .measures import best_times

Shape = tuple[int, int, int]  # samples, atoms, dimensions
Step = Callable[[], object]


def tiled(samples: int, atoms: int, dim: int) -> Step:
    import jax

    from rdbench.solvers import wgd

    x = np.random.default_rng(0).standard_normal((samples, dim))
    # At this slope every axis would be dropped, by the commits that drop any.
    as_published = dict.fromkeys({"principal_axes"} & signature(wgd.solve).parameters.keys(), False)
    steps = wgd.solve(Problem(train=x, lam=4 / dim), n=atoms, optimizer="plain", **as_published)
    return lambda: jax.block_until_ready(next(steps).points)


def autodiff(samples: int, atoms: int, dim: int) -> Step:
    import jax

    from .baseline import step

    x = np.random.default_rng(0).standard_normal((samples + atoms, dim), np.float32)
    x, y = jax.device_put((x[:samples], x[samples:]))
    return lambda: step(y, x, 4 / dim, 0.01).block_until_ready()


class Kernel:
    params = ([(100_000, 1000, 2), (100_000, 1000, 10), (2000, 4000, 16), (1000, 20_000, 33)],)
    param_names = ("samples, atoms, dimensions",)
    version = "1"
    timeout = 300

    def track_time(self, shape: Shape) -> float:
        return best_times(tiled(*shape), rounds=3)[0]

    def track_share_of_autodiff(self, shape: Shape) -> float:
        ours, theirs = best_times(tiled(*shape), autodiff(*shape), rounds=4)
        return ours / theirs

    track_time.unit = "seconds"
    track_share_of_autodiff.unit = "ratio"


class Products:
    """What XLA takes for a step's two matrix products alone, which no kernel in JAX can beat."""

    params = Kernel.params
    param_names = Kernel.param_names
    version = "1"
    timeout = 300

    def track_share_of_autodiff(self, shape: Shape) -> float:
        import jax

        (samples, atoms, dim) = shape
        rng = np.random.default_rng(0)
        x, y = (rng.standard_normal((count, dim + 1), np.float32) for count in (samples, atoms))
        tiles, y = jax.device_put((x.reshape(-1, 250, dim + 1), y.T))

        @jax.jit
        def products(tiles: jax.Array, y: jax.Array) -> jax.Array:
            return jax.lax.scan(lambda total, x: (total + x.T @ (x @ y), None), 0 * y, tiles)[0]

        ours, theirs = best_times(
            lambda: products(tiles, y).block_until_ready(), autodiff(*shape), rounds=4
        )
        return ours / theirs

    track_share_of_autodiff.unit = "ratio"


class HighDimension:
    version = "1"
    timeout = 300

    def track_time_over_matrix_product(self) -> float:
        """A step is two products. The yardstick is the faster of numpy's and JAX's."""
        import jax

        samples = 8000
        atoms = 2000
        dim = 784
        side = 2048
        square = np.random.default_rng(0).standard_normal((side, side), np.float32)
        placed = jax.device_put(square)
        ours, by_jax = best_times(
            tiled(samples, atoms, dim), lambda: (placed @ placed).block_until_ready()
        )
        (by_numpy,) = best_times(lambda: square @ square)  # its threads spin afterwards
        return ours / (2 * samples * atoms * dim) / (min(by_jax, by_numpy) / side**3)

    track_time_over_matrix_product.unit = "ratio"
