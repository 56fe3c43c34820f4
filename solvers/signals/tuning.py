"""The constants of `wavelet`. They were chosen on validation rows of images, fields and sound."""

from collections.abc import Sequence
from typing import NamedTuple


class Lattices(NamedTuple):
    """The places of a level fall into a few lattices, which are reproduced one after another."""

    steps: Sequence[int]
    """What a step along each axis adds to the number of a place's lattice."""
    stages: Sequence[int]
    """The stage of each lattice."""


# The rows
LEAST_SIDE = 8  # of an axis that is transformed
JOINT_CHANNELS = 4  # up to so many are predicted from each other. More are coded one by one.
MOST_CHANNELS = 1024  # that are turned to their principal axes
PILOT_VALUES = 1 << 21  # from which spectra are estimated
VALIDATION_VALUES = 1 << 20
CHECKED_VALUES = 1 << 18  # at a time

# The transform
FRAMES = (32, 64, 128, 256, 512)  # the lengths that a spectrogram's frames may have
TRANSFORM_VALUES = 1 << 20  # on which they are compared with the wavelet
COARSEST = 8  # the pyramid ends once a side is no longer than this
LEVEL_GAIN = 1.08  # a coarser level is coded so much more finely, because finer ones build on it
# By the axes, for a short run and a long one. More stages save about 2% of the rate on photographs,
# but take longer to export.
LATTICES = {
    1: [Lattices((1,), (0, 4, 2, 6, 1, 5, 3, 7))] * 2,
    2: [Lattices((2, 1), range(4)), Lattices((3, 1), range(8))],
    3: [Lattices((2, 3, 1), range(8))] * 2,
}

# The network
NEIGHBOURS = {1: (17, 17), 2: (13, 21), 3: (19, 19)}  # by the axes: for many bands, and for few
COMPONENTS = 3
DEPTH = 3
LONG_EFFORT = 800  # seconds of one core, from which a run is long

# Its training
LEARNING_RATE = 7e-3  # at a width of 128
WEIGHT_DECAY = 0.08
BATCH = 2048
FILTERED = 0.2  # the share of a batch that trains the filter
FILTER_WEIGHT = 3.0
CROP_PLACES = 1 << 12  # small crops make a batch varied, which matters more than their edges
POOL_VALUES = 1 << 24  # a larger pool holds the draws of a network that is long gone,
MOST_POOLS = 8  # but in a long run it changes slowly, and the pool grows by up to this factor
POOL_EFFORT = 200  # seconds of one core, from which it grows
FRESH_PLACES = 1 << 15  # that join the pool at a time
REUSE = 2  # how often a place in the pool is trained on
STEP_UPDATES = 10
STEP_EFFORT = 0.2  # the seconds of one core that a step is taken to be worth
USUAL_STEPS = 200  # without a budget
CLOSING_CHECKS = 3.0  # the end of a run takes as long as scoring the validation rows so often
