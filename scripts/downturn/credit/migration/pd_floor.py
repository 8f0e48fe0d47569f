"""The lowest probability of default that a grade may have."""

import numpy as np

from downturn.base.arrays import Floats


def floored(matrices: Floats, floor: float) -> Floats:
    """Rows whose last cell is the PD. Where that is raised, the other cells shrink in proportion."""
    if not floor:
        return matrices
    pds = matrices[..., -1:]
    low = pds < floor
    raised = matrices * np.where(low, (1 - floor) / (1 - np.minimum(pds, floor)), 1)
    raised[..., -1:] = np.where(low, floor, pds)
    return raised
