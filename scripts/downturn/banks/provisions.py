"""Expected credit loss over a loan's life."""

import numpy as np

from downturn.base.arrays import Floats, accumulate


def lifetime_weights(ahead: Floats, maturity: Floats, discount_factor: Floats | float) -> Floats:
    """What a default `ahead` steps from now counts for: the loan is repaid in equal parts, and the loss discounted."""
    outstanding = np.maximum(1 - (ahead - 1) / maturity, 0)
    return outstanding * discount_factor**ahead


def expected_credit_loss(
    rates: Floats, severity: Floats | None, dates: int, window: Floats, maturity: Floats, discount_factor: Floats
) -> Floats:
    """Per unit of exposure and of LGD, at the jump-off and at the end of the next `dates` - 1 steps.

        ecl(t) = sum over j = 1..window of  p(t+j) x prod over i < j of (1 - p(t+i)) x lifetime_weights(j)

    `rates` holds p from step 1 on, and `severity` each step's LGD over the long-run one. The product is a ratio of two
    survival probabilities from the jump-off, so all dates take one matrix product.
    """
    # A rate of one must leave a survival to divide by, which does not underflow at the last date.
    surviving = np.maximum(1 - rates, 10.0 ** -min(12, 280 / dates))
    survival = np.concatenate([np.ones_like(surviving[:1]), accumulate(surviving, np.multiply)])
    first_default = rates * survival[:-1]
    if severity is not None:
        first_default = first_default * severity
    ahead = np.arange(1.0, len(rates) + 1) - np.arange(dates)[:, None]
    counted = (ahead >= 1) & (ahead <= window[..., None])
    weights = counted * lifetime_weights(np.maximum(ahead, 1), maturity[..., None], discount_factor[..., None])
    from_jump_off = (weights @ first_default.swapaxes(0, 1)).swapaxes(0, 1)
    return from_jump_off / survival[:dates]
