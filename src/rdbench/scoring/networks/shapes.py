"""The shapes in which networks take and give rows. The judge's own rows are always flat."""

import math
from collections.abc import Sequence

Shape = tuple[int, ...]  # of one row


def shapes_of_a_row(shape: Shape) -> list[Shape]:
    """Flat, in its own shape, and with an axis for one channel. A flat row may be a square."""
    dim = math.prod(shape)
    shapes: list[Shape] = [(dim,)]
    if len(shape) > 1:
        bare = tuple(length for length in shape if length > 1)
        return list(dict.fromkeys([*shapes, shape, (1, *bare), (*bare, 1), bare or (1,), (1, dim)]))
    for channels in (1, 3):
        side = math.isqrt(dim // channels)
        if side > 1 and channels * side**2 == dim:
            shapes += [(channels, side, side), (side, side, channels)]
            if channels == 1:
                shapes.append((side, side))
    return [*shapes, (1, dim)]


def shapes_of_a_latent(given: Sequence[Shape]) -> list[Shape]:
    """Those that the encoder gives; then flat, and as an image of one pixel."""
    size = math.prod(given[0])
    return list(dict.fromkeys([*given, (size,), (size, 1, 1)]))


def halvings(shape: Shape) -> dict[int, Shape]:
    """Each axis along which a tensor may hold a mean and a spread, with the shape of a half."""
    axes = [axis for axis in sorted({0, len(shape) - 1}) if shape and shape[axis] % 2 == 0]
    if len(shape) == 3 and len(set(shape)) == 2 and shape[0] != shape[2]:  # a square image
        axes = [axis for axis in axes if shape[axis] != shape[1]]
    if len(shape) == 2 and shape.count(2) == 1:  # two that are stacked
        axes = [shape.index(2)]
    return {axis: (*shape[:axis], shape[axis] // 2, *shape[axis + 1 :]) for axis in axes}


def filled(declared: Sequence[int | None], size: int, own: Shape = ()) -> Shape | None:
    """A declared shape with `size` values, if there is one.

    Its open lengths are those of the row's `own` shape. If that is flat, they are made equal.
    """
    for shape in shapes_of_a_row(own) if len(own) > 1 and math.prod(own) == size else ():
        is_alike = len(shape) == len(declared)
        if is_alike and all(a in (None, b) for a, b in zip(declared, shape, strict=True)):
            return shape
    fixed = math.prod(length for length in declared if length is not None)
    open_axes = sum(length is None for length in declared)
    side = round((size / fixed) ** (1 / open_axes)) if open_axes and fixed else 1
    shape = tuple(side if length is None else length for length in declared)
    return shape if math.prod(shape) == size else None


def text(shape: Sequence[int | None]) -> str:
    """With the axis of the rows, as in (m, 1, 28, 28)."""
    lengths = ["?" if length is None else str(length) for length in shape]
    return "(" + ", ".join(["m", *lengths]) + ")"
