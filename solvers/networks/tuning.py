"""The tuning constants of the networks. Those of `nerd` alone are at the top of its file.

Variances are in units of 1/λ, and effort is in seconds of one core. `recipes.py` has the formulas
for the sizes and learning rates of `rd-vae`.
"""

# --- Whether the rows lie near a manifold ---

SPECTRUM_ROWS = 10_000  # the rows that give the principal axes
NEIGHBOURHOOD_ROWS = 4000  # the rows among which neighbours are sought
QUERIES = 1000  # the rows whose neighbours are sought
NEIGHBOURS = 10  # for each of those
LEAST_ROWS_FOR_NEIGHBOURS = 200  # with fewer rows, neighbours say nothing
USUAL_AXES = 16  # this many axes are surveyed even at a low rate, where fewer are in use
LEAST_AXES = 24  # with fewer axes, a latent coordinate for each costs little
# A dimension below this share of a Gaussian's shows a manifold. The two starts are level at about
# 0.8, and the estimate varies by 0.02 from seed to seed.
MANIFOLD_SHARE = 0.75

# --- The kind of network ---

LOW_RATE = 10.0  # a task has a low rate if a Gaussian with the rows' variances has fewer nats
USUAL_EFFORT = 60.0  # of a problem without a budget
STEP_EFFORT = 0.02  # of one step, under a budget of steps
CONVOLUTION_EFFORT = 200.0  # convolutions pay from this effort
LEAST_SIDE = 16  # and only on images whose sides have this many pixels

# --- Sizes ---

GAUSSIAN_START_WIDTH = 128  # of the hidden layers, with a Gaussian start
PUBLISHED_FLOW_WIDTH = 50  # of the prior, in the published architecture
PRIOR_COMPONENTS = 32  # of a mixture prior
BASE_CORES = 4  # a device with more cores gets a larger batch and width
BASE_EFFORT = 15.0  # with a random start, the sizes grow in a power of the effort divided by this
FLOW_LAYERS = 3  # of a flow prior
MOST_FLOW_STAGES = 16  # in a layer. The judge calls the layer's network once for each stage.
MOST_MIXED = 64  # a flow's matrix acts on this many leading coordinates, and costs their cube

# --- A Gaussian start ---

# SOAP's peak learning rate on over LEAST_AXES axes. With a larger one, the noise of its steps
# hides what is not Gaussian until late in the fit. It cannot hide heavy tails.
MANY_AXES_LR = 0.0035
HEAVY_TAILS = 8  # the variance of a whitened row's squared length, over that of a Gaussian
LEAST_GAIN = 0.02  # lets an axis with a variance under 1 come into use
SHORT_LATENT = 0.1  # below this mean square of z, the decoder does not stretch z further

# --- A random start ---

INPUT_VARIANCE = 0.25  # a dense encoder reads the principal axes with more variance
MOST_INPUTS = 0.5  # but no more of them than this share of its width
FIRST_LOG_SCALE = -1.0  # of the encoder's Gaussian
AT_A_BOUND = 0.25  # this share of a column's values is taken to lie at its bound, before the noise
BOUND_MARGIN = 0.1  # a bound is at least this many standard deviations of the noise from the mean
FIRST_SHARE = 0.01  # a column's output starts at least this share of its range from the bounds
BOUND_STEP = 0.1  # how fast the bounds move compared with the weights, as a share of the range
PRIOR_SCATTER = 0.5  # the standard deviation of the mixture prior's first means

# --- The size of the latent, with a random start ---

PILOT_STEPS = 150  # after these, about as many directions carry rate as at the end
PILOT_WIDTH = 128
PILOT_EFFORT = 0.04  # for each column. With less, the pilot would take over a tenth of the budget.
LEAST_SIGNAL = 0.3  # a direction carries rate if the means vary by this share of its noise
SPARE_LATENT = 1.1  # times the directions in use, because a fit with none to spare is worse

# --- Refining the encoder's guess ---

REFINING_STEPS = 4  # twice as many gain under 0.05 nats
REFINING_RATE = 0.6  # of a Newton step, because only the Hessian's diagonal is known
REFINING_MOMENTUM = 0.4
REFINING_DAMPING = 100.0  # a step is shortened once it is this long, in squared deviations

# --- Training ---

WARM_UP_STEPS = 20  # over which the learning rate rises from 0
CHECK_ROWS = 3000  # the most validation rows. A check then takes about a second at most.
CHECK_DRAWS = 4  # the draws of z for each row in a check
SOAP_REFRESH = 40  # the steps between two of SOAP's eigendecompositions
SOAP_COLUMNS = 512  # a wider matrix uses the basis of its rows, which costs less
