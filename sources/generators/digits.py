"""The decoder of `generated-digits`, which tools/train_digits_decoder.py trained on MNIST.

MNIST is by LeCun, Cortes and Burges (CC BY-SA 3.0, according to Keras).

Its outputs have the same bits on every machine. Weights and activations are rounded to multiples
of a power of two, so every sum in a matrix product is exact, in any order. The other operations
are ones that IEEE 754 defines to the last bit.
"""

from functools import cache
from pathlib import Path

import numpy as np

from rdbench.interface import Array

WEIGHTS = Path(__file__).with_name("digits_decoder.npz")
LATENT = 16
SIDE = 28
WEIGHT_UNIT = 2.0**-11  # the weights are stored as int16, in this unit
ACTIVATION_UNIT = 2.0**-20


def decode(z: Array) -> Array:
    """From m × 16 latents to m × 784 pixels between 0 and 1."""
    first, second, last = _layers()
    hidden = smooth_ramp(_affine(z, first))
    hidden = smooth_ramp(_affine(hidden, second))
    return smooth_step(_affine(hidden, last))


def smooth_ramp(x: Array) -> Array:
    """Like softplus."""
    return np.asarray((x + np.sqrt(x * x + 1)) / 2)


def smooth_step(x: Array) -> Array:
    """Like a sigmoid."""
    return np.asarray((1 + x / np.sqrt(x * x + 1)) / 2)


def _affine(x: Array, layer: Array) -> Array:
    rounded = np.rint(x / ACTIVATION_UNIT) * ACTIVATION_UNIT
    return np.asarray(rounded @ layer[:-1] + layer[-1])


@cache
def _layers() -> list[Array]:
    """Each is inputs × outputs, with the bias as a last row."""
    with np.load(WEIGHTS) as arrays:
        return [WEIGHT_UNIT * arrays[name] for name in ("first", "second", "last")]
