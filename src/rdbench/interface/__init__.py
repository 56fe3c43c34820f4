"""What sources, solvers and the harness agree on. It imports no other part of the project.

Units are nats. The distortion is ½‖x−y‖² ("squared"), Σ|x−y| ("absolute"), the number of
coordinates that differ ("hamming"), or a finite source's table of costs ("matrix").
"""

from .budget import stream
from .errors import Incomplete, InputError, Invalid, Unsupported, positive, unknown, whole
from .optimum import CostMatrix, Truth
from .problem import (
    CHANNELS,
    COST_OF_A_DIFFERENCE,
    FAILED_FITS,
    WIDE_ROW,
    DistortionName,
    Problem,
    budgeted,
)
from .solutions import (
    Array,
    Atoms,
    Autoencoder,
    Channel,
    Mixture,
    Predictor,
    Reproduction,
    Solution,
    Tree,
    is_settled,
    settled,
)
from .source import Layout, Source, Split
from .spec import Spec

__all__ = [
    "CHANNELS",
    "COST_OF_A_DIFFERENCE",
    "FAILED_FITS",
    "WIDE_ROW",
    "Array",
    "Atoms",
    "Autoencoder",
    "Channel",
    "CostMatrix",
    "DistortionName",
    "Incomplete",
    "InputError",
    "Invalid",
    "Layout",
    "Mixture",
    "Predictor",
    "Problem",
    "Reproduction",
    "Solution",
    "Source",
    "Spec",
    "Split",
    "Tree",
    "Truth",
    "Unsupported",
    "budgeted",
    "is_settled",
    "positive",
    "settled",
    "stream",
    "unknown",
    "whole",
]
