"""Fitting one set of regressors to a sector's sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.credit.portfolio_view.equation import LAGGED_LEVEL
from downturn.credit.portfolio_view.sample import SectorSample
from downturn.stats.autocorrelation import AutocorrelationTest, breusch_godfrey, newey_west_lags
from downturn.stats.least_squares import Regression, least_squares
from downturn.stats.shrinkage import shrink_slopes


@dataclass(frozen=True)
class SectorRegression:
    terms: tuple[str, ...]
    fit: Regression
    hac_lags: int
    slopes_kept: float = 1.0

    def autocorrelation(self, sample: SectorSample, lags: int) -> AutocorrelationTest:
        return breusch_godfrey(self.fit.residuals, sample.design(self.terms), lags, sample.periods)

    def shrunk(self, sample: SectorSample) -> "SectorRegression":
        slopes = np.array([term in sample.regressors and term not in sample.dummies for term in self.terms])
        fit, kept = shrink_slopes(self.fit, sample.design(self.terms), slopes)
        return replace(self, fit=fit, slopes_kept=kept)


def regress(sample: SectorSample, regressors: Sequence[str], hac_lags: int | None) -> SectorRegression:
    """Least squares, with the lagged level held at zero where it would push the ratio away, not pull it back."""
    lags = newey_west_lags(len(sample.periods)) if hac_lags is None else hac_lags
    classical, corrected = (sample.standard_errors == kind for kind in ("classical", "corrected"))

    def fitted(terms: tuple[str, ...]) -> Regression:
        design = sample.design(terms)
        return least_squares(sample.outcome, design, None if classical else lags, sample.periods, corrected)

    terms = (*sample.own_terms, *regressors)
    fit = fitted(terms)
    if LAGGED_LEVEL in terms and fit.coefficients[terms.index(LAGGED_LEVEL)] > 0:
        terms = tuple(term for term in terms if term != LAGGED_LEVEL)
        fit = fitted(terms)
    return SectorRegression(terms, fit, 0 if classical else lags)
