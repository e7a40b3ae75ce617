"""The solver's array types, and what counts as rounding."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

NOTICEABLE = 1e-6
"""MW or MWh below which a difference is rounding."""
RUNNING_MW = 1e-4
"""A committable unit is on above this output."""
