"""The tuning constants that the atom solvers share. Each solver's own are at the top of its file.

Variances are in units of 1/λ.
"""

# --- The number of atoms ---

USUAL_ATOMS = 1000  # in a pilot fit, and the most under a budget of steps
LEAST_ATOMS = 20  # however short the budget is
# In nats. The formula overstates it, because spare atoms often merge.
TOLERATED_SAMPLING_ERROR = 0.1
FREE_VARIANCE = 0.5  # along an axis with less, the atoms stay together and cannot overfit
LOSS_EXPONENT = 0.6  # the loss from too few atoms falls as their number to this power
PILOT_ROWS = 16_000  # the rows of the pilot fit, which measures that loss
PILOT_STEPS = 6  # its steps of EM
FRESH_SHARE = 0.2  # the least share of the rows that the pilot does not fit

# --- Timing the device ---

LEAST_TIMED_SHARE = 0.002  # a pass is timed once it takes this share of the budget
TIMED_PASSES = 5  # the fastest of these gives the speed
MOST_TIMING_SHARE = 0.04  # the share of the budget that all the timing may take

# --- Steps and checks ---

ADAM_LR = 0.15  # in kernel widths. Larger steps travel sooner, and leave more noise at the end.
PLAIN_LR = 1.0  # this is the step of EM, for an atom that has its due weight
NEGLIGIBLE_FOR_ATOMS = 0.01  # an axis with less variance is dropped
# Very many atoms are checked on fewer rows, so that the budget could pay for this many checks.
AFFORDABLE_CHECKS = 50
