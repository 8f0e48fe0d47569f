"""From an engine's rate to a bank's own. N is the normal distribution function, and G its inverse."""

import numpy as np
from scipy import special

from downturn.base.arrays import Floats

LEAST_RATE = 1e-6
"""NPL ratios can imply a negative default rate. The cycle and the allowances take this in its place."""


def default_rates_behind(earlier: Floats, npl_ratios: Floats, write_off_rate: Floats | None) -> Floats:
    """d(t) = (n(t) - (1 - w) n(t-1)) / (1 - n(t-1)): the inflow that the stock implies, after write-offs."""
    staying = earlier if write_off_rate is None else (1 - write_off_rate) * earlier
    return (npl_ratios - staying) / (1 - earlier)


def credit_cycle(default_rates: Floats, reference_rate: Floats) -> Floats:
    """z(t) = G(d(t)) - G(reference rate). It is positive in bad times."""
    return special.ndtri(np.clip(default_rates, LEAST_RATE, 1 - LEAST_RATE)) - special.ndtri(reference_rate)


def shifted(rate: Floats, cycle: Floats) -> Floats:
    """N(G(rate) + z)."""
    index = special.ndtri(rate) + cycle
    return special.ndtr(index, out=index)


def scaled(default_rates: Floats, scale: Floats) -> Floats:
    rates = scale * default_rates
    return np.minimum(rates, 1) if scale.max() * default_rates.max() > 1 else rates


def sampled_rates(probabilities: Floats, obligors: Floats, replaced: bool, generator: np.random.Generator) -> Floats:
    """The share of the surviving borrowers that defaults in each step; the probability itself once none is left."""
    rates = probabilities * np.ones_like(obligors)
    survivors = np.broadcast_to(obligors, rates.shape[1:]).astype(np.int64)
    for rate in rates:
        defaults = generator.binomial(survivors, rate)
        np.divide(defaults, survivors, out=rate, where=survivors > 0)
        if not replaced:
            survivors -= defaults
    return rates
