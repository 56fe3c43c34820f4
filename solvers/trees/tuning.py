"""The tuning constants of `tree`, in the order of its stages. Variances are in units of 1/λ."""

# --- The basis ---

# With less variance, even a heavy-tailed coordinate is hardly worth coding.
NEGLIGIBLE_FOR_TREES = 0.1
BASIS_ROWS = 1 << 17  # the most rows from which a basis is found
WIDEST_ICA = 512  # in more dimensions, ICA gets nowhere within a usual budget
ICA_SHARE = 0.15  # the share of the budget that ICA may take
ICA_ROWS = 32_768  # the rows of ICA's first steps
ICA_STEPS = 40  # the number of those steps
REFINING_STEPS = 8  # the steps on all the rows that follow them

# --- The blocks ---

SURVEY_VALUES = 1 << 22  # dependence is measured on this many values, in a few tenths of a second
# A correlation counts from this many standard errors, because there are up to a million pairs.
SIGNIFICANT_ERRORS = 6.0
# Wider blocks hold more of the dependence, but a state costs the square of the width.
USUAL_WIDTH = 16
WIDEST_PART = 64  # an independent part up to this size gets a block of its own
MOST_PADDING = 6  # small parts share blocks if padding would multiply the coordinates by more
IDLE_VARIANCE = 1.1  # a Gaussian coordinate with less variance gains next to nothing
REASSIGNMENTS = 6  # the rounds in which coordinates move to better blocks
WIDEST_BLOCK = 96  # up to this many dimensions, a single block is tried too

# --- The pilot fits, which choose a layout ---

SEARCH_SHARE = 0.4  # after this share of the budget, no further layout is tried
TREE_VALIDATION_ROWS = 4096  # enough to tell fits apart, and soon scored
EDGE_ROWS = 4096  # the rows that give the blocks' covariances and the edges
# If all the edges hold fewer nats, learning them costs more than it gains.
LEAST_EDGE_INFORMATION = 0.02
# More states are expected to add this share of what a pilot's states gain. Sparse images need it.
FURTHER_GAIN = 0.2
# A single wide block is also expected to repeat the gain of its pilot's states, up to so many nats.
WIDE_BLOCK_GAIN = 1.5
PILOT_STATES = 8  # in each block
TREE_PILOT_STEPS = 12  # of stepwise EM
PILOT_BATCH = 1024  # the rows in each of those steps
WIDE_PILOT_BATCH = 2048  # the same for wide blocks, whose covariances need more rows
PILOT_DECAY = 0.5  # takes the place of STEP_DECAY

# --- Turning the chosen basis ---

TURNING_ROWS = 8192  # the rows in each of the first steps
TURNING_STEPS = 10  # the number of those steps. Three on all the rows follow.
# The share of a Newton step that is taken, because the step ignores how a block's coordinates act
# on each other.
DAMPING = 0.7
ADDED_CURVATURE = 0.02  # between two like Gaussians there is no curvature
LARGEST_ANGLE = 0.2  # in radians, for one step

# --- The number of states ---

FIRST_STATES = 16  # steps are timed with this many. A row's features cost about as much as they do.
MOST_STATES = 2048  # in each block
NOISE_SHARE = 0.25  # the sampling error of the parameters may cost this share of a small gain
LEAST_EM_STEPS = 50  # the budget must pay for this many steps
TIMED_STEPS = 4  # the fastest of these gives the speed

# --- The final fit ---

MOST_VALUES = 1 << 25  # in the rows that are fitted. A usual budget passes over fewer.
USUAL_STEPS = 100  # with no clock, the fit counts as half over after this many steps
BATCH_ROWS_PER_AXIS = 6  # a batch has this many rows for each axis of each state
BATCH_LIMITS = (2048, 32_768)  # the least and the most rows in a batch
FIRST_STEP = 0.8  # the weight of a new batch at the start
STEP_DECAY = 2.0  # that weight falls as this power of the share of the fit that is left
LAST_PASSES = 3  # the last steps average over this many passes. More would only slow them down.
# Pulls a covariance towards its diagonal, as this many rows for each coordinate would.
PRIOR_ROWS = 0.5
# Pulls each row of transitions towards the block's own distribution, as this many rows would.
SMOOTHING = 2.0
DEAD_SHARE = 0.03  # an atom is dead if it has less than this share of the mean weight
REVIVING_STEP = 0.15  # dead atoms are revived while a new batch has more weight than this
NUDGE = 1.0  # the distance between the two halves of a split atom
