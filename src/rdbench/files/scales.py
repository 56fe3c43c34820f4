"""Quantised weights, which mean nothing without the scales that lie beside them."""

import math
import re
from dataclasses import replace

import numpy as np

from ..base.number_types import to_numpy
from ..base.units import some
from ..interface import Array, InputError
from .arrays import Box, Members, Stored

# What stands after a weight's own name, or after that of its layer.
FACTOR = re.compile(r"[._](weight_)?(scales?|scale_inv|scale_weight)")
PART_OF_A_CODE = re.compile(r"scale|scb|absmax|zero|g_idx|quant_|offset|codebook", re.I)
OF_ACTIVATIONS = re.compile(r"[._](input|output|act(ivation)?|[kvq]v?|prob)_|scale_input")


def dequantised(name: str, members: Members) -> Stored:
    """The named array. If it is in fp8 or integers and has scales, it is multiplied by them."""
    stored = members[name].open()
    is_fp8 = "float8" in stored.dtype.name
    if not (is_fp8 or stored.dtype.kind in "iu") or PART_OF_A_CODE.search(name.rpartition(".")[2]):
        return stored
    beside = _beside(name, members)
    if not beside:
        return stored
    (other, ending), *more = beside.items()
    scales = members[other].open()
    is_plain = not more and FACTOR.fullmatch(ending) and scales.dtype.kind not in "iub"
    is_packed = (not is_fp8 and stored.dtype != np.int8) or name.endswith(("packed", "qweight"))
    blocks = _blocks(stored.shape, scales.shape) if is_plain and not is_packed else None
    if blocks is None:
        raise InputError(
            f"{name!r} is quantised, and it is not clear how {some(list(map(repr, beside)))} "
            "apply to it; load the model with its own library, and save the weights as floats"
        )
    counts = [math.ceil(n / block) for n, block in zip(stored.shape, blocks, strict=True)]
    factors = scales.whole().astype(np.float64).reshape(counts)

    def read(box: Box) -> Array:
        places = (
            np.arange(n)[part] // block
            for n, part, block in zip(stored.shape, box, blocks, strict=True)
        )
        return np.asarray(to_numpy(stored.read(box)) * factors[np.ix_(*places)])

    return replace(stored, dtype=np.dtype(float), read=read).noting(f"multiplied it by {other!r}")


def _beside(name: str, members: Members) -> dict[str, str]:
    """The arrays that belong to its code, each with the rest of its name."""
    layer, _, own = name.rpartition(".")
    stems = [name, layer] if "weight" in own else [name]
    found: dict[str, str] = {}
    for other in members.keys() - {name}:
        for stem in stems:
            ending = other.removeprefix(stem) if stem else f".{other}"
            is_sibling = (
                ending != other and ending[:1] in "._" and (stem == name or "." not in ending[1:])
            )
            if is_sibling and PART_OF_A_CODE.search(ending) and not OF_ACTIVATIONS.search(ending):
                found.setdefault(other, ending)
    return dict(sorted(found.items()))


def _blocks(shape: tuple[int, ...], counts: tuple[int, ...]) -> list[int] | None:
    """The sides of the blocks that share a scale. None if they are in doubt."""
    if math.prod(counts) == 1:
        return list(shape)
    if counts == shape[: len(counts)]:  # one for each output
        counts += (1,) * (len(shape) - len(counts))
    if len(counts) != len(shape):
        return None
    choices = []
    for n, count in zip(shape, counts, strict=True):
        powers = {1 << i for i in range(32) if math.ceil(n / (1 << i)) == count > 1}
        choices.append(powers | ({n // count} if n % count == 0 else set()))
    square = set.intersection(*choices)  # a last block may be cut short, as in 192 = 128 + 64
    choices = [each if len(each) == 1 else square for each in choices]
    return [min(each) for each in choices] if all(len(each) == 1 for each in choices) else None
