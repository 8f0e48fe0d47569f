"""Square roots of covariance matrices."""

import numpy as np

from downturn.base.arrays import Floats


def covariance_root(covariance: Floats) -> Floats:
    """R with R R' = covariance. Singular matrices work, and units of very different size lose no precision."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 0))
    safe = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(safe, safe))
    return scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
