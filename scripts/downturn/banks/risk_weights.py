"""Risk weights under Basel II and Basel III, as fractions of exposure at default."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from downturn.base.arrays import Floats
from downturn.base.rating_bands import Band

SME_TURNOVER = 50
"""In EUR million."""
FOUNDATION_MATURITY = 2.5
IRB_PD_FLOORS = {"corporate": 0.0005, "mortgage": 0.0005, "revolving": 0.001, "other_retail": 0.0005}
"""Basel III's, from CRE32."""


@dataclass(frozen=True)
class Accord:
    standardised: tuple[float, ...]
    """In the order of `Band`."""
    unrated_sme: float
    pd_floor: float
    irb_scaling: float


BASEL_II = Accord((0.2, 0.5, 1.0, 1.0, 1.5, 1.0), unrated_sme=1.0, pd_floor=0.0003, irb_scaling=1.06)
BASEL_III = Accord((0.2, 0.5, 0.75, 1.0, 1.5, 1.0), unrated_sme=0.85, pd_floor=0.0005, irb_scaling=1.0)


def irb_weight(pd: Floats, lgd: Floats, maturity: Floats, turnover: Floats) -> Floats:
    """The formula of Basel II paragraphs 272-273 and CRE31, before scaling. A large firm's turnover may be NaN."""
    decay = np.expm1(-50 * pd) / np.expm1(-50)
    size = np.clip(np.nan_to_num(turnover, nan=SME_TURNOVER), 5, SME_TURNOVER)
    correlation = 0.12 * decay + 0.24 * (1 - decay) - 0.04 * (1 - (size - 5) / 45)
    slope = (0.11852 - 0.05478 * np.log(pd)) ** 2
    return lgd * _unexpected(pd, correlation) * (1 + (np.clip(maturity, 1, 5) - 2.5) * slope) / (1 - 1.5 * slope)


def basel3_irb_weight(asset_class: str, pd: Floats, maturity: Floats) -> Floats:
    """Per unit of LGD. The retail formulas, of Basel II paragraphs 328-330 and CRE31, have no maturity term."""
    if asset_class == "corporate":
        return irb_weight(pd, np.ones(1), maturity, np.full(1, np.nan))
    if asset_class == "other_retail":
        decay = np.expm1(-35 * pd) / np.expm1(-35)
        return _unexpected(pd, 0.03 * decay + 0.16 * (1 - decay))
    return _unexpected(pd, {"mortgage": 0.15, "revolving": 0.04}[asset_class])


def _unexpected(pd: Floats, correlation: Floats | float) -> Floats:
    """12.5 times the default rate in the worst year of a thousand, less its mean."""
    threshold = special.ndtri(pd) + np.sqrt(correlation) * special.ndtri(0.999)
    return 12.5 * (special.ndtr(threshold / np.sqrt(1 - correlation)) - pd)


def irb_weights(
    accord: Accord, pds: Floats, lgd: Floats, maturity: Floats, turnover: Floats, defaulted_addon: float
) -> Floats:
    """Each exposure's weight in each grade and then in default, (grades + 1, exposures)."""
    performing = irb_weight(np.maximum(pds, accord.pd_floor)[:, None], lgd, maturity, turnover)
    defaulted = 12.5 * np.minimum(defaulted_addon, 1 - lgd)
    return accord.irb_scaling * np.vstack([performing, defaulted])


def standardised_weights(accord: Accord, bands: Sequence[Band], lgd: Floats, turnover: Floats) -> Floats:
    """Each exposure's weight in each grade and then in default, (grades + 1, exposures)."""
    by_band = dict(zip(Band, accord.standardised, strict=True))
    sme = turnover <= SME_TURNOVER
    performing = [np.where(sme & (band is Band.UNRATED), accord.unrated_sme, by_band[band]) for band in bands]
    return np.vstack([*performing, defaulted_weight(lgd)])


def defaulted_weight(lgd: Floats) -> Floats:
    """The loss is a specific provision. What is left takes 100%, or 150% if less than a fifth is provided for."""
    return (1 - lgd) * np.where(lgd < 0.2, 1.5, 1.0)
