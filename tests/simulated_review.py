"""One simulated quarterly sample for the tests of equations. `tests/r/equation_tests.R` reads it too."""

import numpy as np
import pandas as pd
from scipy import special

from downturn.base.periods import Frequency
from simulated_macro import START, arma, noise

COUNT = 90


def columns():
    growth, spread = arma([0.5], [], COUNT, 11), arma([0.7], [], COUNT, 12)
    shocks = noise(13, 2, COUNT) * (1 + np.abs(growth) / 2)
    logit = np.full(COUNT, -3.0)
    for row in range(1, COUNT):
        logit[row] = -0.9 + 0.7 * logit[row - 1] - 0.03 * growth[row] - 0.02 * growth[row - 1] + 0.03 * spread[row]
        logit[row] += 0.03 * shocks[0, row]
    index = -2.4 - 0.06 * growth + 0.04 * spread + 0.05 * shocks[1] + 0.1 * (np.arange(COUNT) >= 60)
    return {"growth": growth, "spread": spread, "npl": special.expit(logit), "rate": special.ndtr(index)}


def frame(**changed):
    return pd.DataFrame({"period": Frequency.QUARTERLY.labels(START + np.arange(COUNT))} | columns() | changed)
