"""Stepwise EM for a GPU: the rows and the model stay there, and a step is one compiled call.

On a CPU the M-step stays in numpy, which needs no compiling.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rdbench.interface import Array

from .model import Model, Sums, maximise
from .passes import e_step
from .stepwise import batch_weights, blended, no_sums

jax.tree_util.register_dataclass(
    Model,
    data_fields=["means", "axes", "variances", "weights", "parents", "transitions"],
    meta_fields=["layout"],
)


def resident_stepwise(
    model: Model, x: Array, batch: int, done: Callable[[int], float]
) -> Iterator[Model]:
    """As `stepwise`, in single precision. The models that it yields are on the device."""
    model, running, z = jax.device_put((model, no_sums(model), model.layout.split(x)))
    for steps, (weight, worth) in enumerate(batch_weights(len(x), batch, done)):
        model, running = step(model, running, z, steps * batch % len(x), weight, worth, batch)
        yield jax.block_until_ready(model)  # the clock must see each step's time


@partial(jax.jit, static_argnames="batch")
def step(
    model: Model, running: Sums, z: Array, first: int, weight: float, worth: float, batch: int
) -> tuple[Model, Sums]:
    """An E-step on `batch` rows of z, from row `first` on; and an M-step."""
    with jax.default_matmul_precision("highest"):
        rows = z[:, :, (first + jnp.arange(batch)) % z.shape[2]]
        running = blended(model, running, e_step(model, rows)[1], weight)
        return maximise(model, running, worth), running


def fetched(model: Model) -> Model:
    """On the host, in double precision."""

    def widened(array: Any) -> Any:
        return array.astype(np.float64) if array.dtype.kind == "f" else array

    on_host: Model = jax.tree.map(widened, jax.device_get(model))
    return on_host
