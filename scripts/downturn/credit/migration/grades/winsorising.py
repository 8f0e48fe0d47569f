"""Quantiles of a Gaussian kernel estimate of the scores' distribution."""

import numpy as np
from scipy.special import ndtr

from downturn.base.arrays import Floats


def bandwidth(scores: Floats) -> float:
    """Silverman's rule, as R's `bw.nrd0`. The quartiles keep wild scores from widening it."""
    deviation = float(scores.std(ddof=1))
    low, high = np.quantile(scores, [0.25, 0.75])
    return float(0.9 * (min(deviation, (high - low) / 1.34) or deviation) * len(scores) ** -0.2)


def smoothed_quantile(scores: Floats, level: float) -> float:
    from scipy.optimize import brentq

    if level in (0, 1) or np.ptp(scores) == 0:
        return float(scores.min() if level < 0.5 else scores.max())
    width = bandwidth(scores)
    low, high = scores.min() - 40 * width, scores.max() + 40 * width
    return float(brentq(lambda x: ndtr((x - scores) / width).mean() - level, low, high, xtol=1e-12, maxiter=2000))
