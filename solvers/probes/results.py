"""What a probe gives."""

from collections.abc import Callable

import numpy as np

from rdbench.interface import Array

Results = Callable[[Array], Array]


def results(*arrays: object) -> Results:
    """The direction and the log-length of each array, so that a large one hides no other."""
    parts = [np.ravel(np.asarray(each, np.float64)) for each in arrays]
    lengths = [np.linalg.norm(each) for each in parts]
    units = [each / length for each, length in zip(parts, lengths, strict=True)]
    return lambda _: np.concatenate([*units, np.log(lengths)])
