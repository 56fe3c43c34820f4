"""The tuning constants of `mixture`. Variances are in units of 1/λ."""

# --- The sizes that are tried ---

FIRST_SIZE = 8  # is quick to fit, and shows whether the data have modes
SIZE_RATIO = 4  # each size must be compiled, so there are few
MAX_SIZE = 2048  # a larger solution takes longer to judge than to find
ROWS_PER_COMPONENT = 10  # the least that a size needs

# --- One fit ---

MAX_BATCH = 1 << 17  # more rows cost time, and add little to a fit of a few hundred Gaussians
STAGE_STEPS = 4  # the steps on each batch before it doubles
LEAST_PASSES = 16  # another fit starts only if the budget allows this many passes over its rows
MOST_PASSES = 20  # a fit ends after this many passes over its rows
GPU_PASSES = 36  # the same on a GPU, which skips the small batches
CONVERGED = 0.002  # a fit ends when a step gains less than this share of its sampling error
SOFTENING = 0.5  # how fast the responsibilities soften as parameters outnumber rows

# --- The axes ---

FULL_RANK = 16  # up to this many dimensions, no axis is dropped
FAINTEST_AXIS = 0.002  # an axis with less variance is never fitted
WIDE_STEPS = 2  # the last steps of a fit, which also follow the faint axes
USEFUL_VARIANCE = 1.2  # a Gaussian has a use for each axis with more variance

# --- The blend of fits ---

MAX_FITS = 24  # by then, another fit adds less than the judge can see
LEAST_MEMBER_WEIGHT = 0.03  # a fit with less weight is not worth its size
MAX_COMPONENTS = 4096  # in a solution, so that it is soon judged
MAX_FACTOR_VALUES = 1 << 25  # in all the factors of a solution
