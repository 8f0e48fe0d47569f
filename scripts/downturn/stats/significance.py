"""Two-sided tests of estimates against zero."""

import numpy as np
from scipy import special

from downturn.base.arrays import Floats


def p_values(estimates: Floats, std_errors: Floats, degrees_of_freedom: float | None = None) -> Floats:
    """From Student's t; without degrees of freedom, from the normal distribution."""
    tail = -np.abs(estimates / std_errors)
    return 2 * (special.ndtr(tail) if degrees_of_freedom is None else special.stdtr(degrees_of_freedom, tail))
