"""More rows to fit, from a source of images that are as likely as their mirror images."""

from dataclasses import replace

import numpy as np

from rdbench.interface import Problem, Unsupported

from ..common.data import Data


def check_images(problem: Problem) -> None:
    if len(problem.shape) != 2:
        raise Unsupported(
            f"mirrors need images, and a row has the shape {problem.shape}; leave out mirrors=true"
        )


def with_mirror_images(data: Data) -> Data:
    """Each fitted image four times: as it is, and flipped along either axis or both.

    The validation rows stay as they are, so they show it if the source has no such symmetry.
    """
    frame = data.frame
    assert frame.axes is None
    pixels = np.arange(frame.dim).reshape(data.problem.shape)
    copies = []
    for flipped in (pixels, pixels[::-1], pixels[:, ::-1], pixels[::-1, ::-1]):
        columns = flipped.ravel()
        shift = (frame.centre[columns] - frame.centre) / frame.unit  # the centre is not symmetric
        copies.append(data.fitting[:, columns] + shift.astype(np.float32))
    rng = np.random.default_rng([data.problem.seed, 4])
    return replace(data, fitting=rng.permutation(np.concatenate(copies)))
