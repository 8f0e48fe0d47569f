"""From default probabilities to defaults and losses on a book that shrinks."""

import numpy as np
from scipy import special

from downturn.base.arrays import Floats


def frye_jacobs_shift(mean_rate: float, lgd: float, rho: float) -> float:
    """Frye and Jacobs' LGD risk index, at which the long-run loss rate is `mean_rate * lgd`."""
    return float((special.ndtri(mean_rate) - special.ndtri(mean_rate * lgd)) / np.sqrt(1 - rho))


def frye_jacobs_loss_rate(rate: Floats, shift: float) -> Floats:
    """The default rate times the LGD that goes with it."""
    return special.ndtr(special.ndtri(rate) - shift) if np.isfinite(shift) else np.zeros_like(rate)


def sampled_rates(probabilities: Floats, obligors: int, generator: np.random.Generator) -> Floats:
    """The share of the surviving borrowers that defaults in each step; the probability itself once none is left."""
    rates, survivors = probabilities.copy(), np.full(probabilities.shape[1], obligors)
    for rate in rates:
        defaults = generator.binomial(survivors, rate)
        np.divide(defaults, survivors, out=rate, where=survivors > 0)
        survivors -= defaults
    return rates


def performing_exposure(exposure: float, rates: Floats) -> Floats:
    """At the start of each step. Defaulted loans leave, and no new ones come."""
    performing = np.empty_like(rates)
    performing[0] = exposure
    np.subtract(1, rates[:-1], out=performing[1:])
    for step in range(1, len(rates)):
        performing[step] *= performing[step - 1]
    return performing
