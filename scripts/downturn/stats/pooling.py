"""Regressions of several segments that share some of their slopes."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.stats.covariance import covariance_root
from downturn.stats.least_squares import Regression, corrected_residuals, long_run_products, short_episodes


@dataclass(frozen=True)
class Member:
    outcome: Floats
    design: Floats
    periods: Integers
    sigma: float
    """Of its own fit. Its rows are weighted by one over the square of this."""
    shared: Sequence[Hashable | None]
    """For each column, the name of the slope that it shares; None for a free coefficient."""
    corrected: bool = False
    """Whether its errors get the small-sample factors."""


def pooled_least_squares(members: Sequence[Member], hac_lags: int) -> list[Regression]:
    """Weighted least squares, so each shared slope is the precision-weighted mean of the members' own.

    Segments are hit by the same shocks, so their scores are summed in each period (Driscoll and Kraay 1998).
    """
    names = list(dict.fromkeys(name for member in members for name in member.shared if name is not None))
    parts = [_Partialled(member, names) for member in members]
    inverse = np.linalg.inv(sum(part.weighted.T @ part.net for part in parts))
    slopes = inverse @ sum(part.weighted.T @ part.member.outcome for part in parts)

    first, last = min(member.periods[0] for member in members), max(member.periods[-1] for member in members)
    influence = np.zeros((last - first + 1, len(names)))
    for part in parts:
        influence[part.member.periods - first] += part.scored(slopes, hac_lags)[:, None] * part.weighted @ inverse
    return [part.regression(slopes, influence, first, hac_lags) for part in parts]


class _Partialled:
    """A member's shared columns, net of its free ones (Frisch-Waugh)."""

    def __init__(self, member: Member, names: list[Hashable]) -> None:
        self.member = member
        self._free = np.array([name is None for name in member.shared])
        self._selection = np.array([[own == name for name in names] for own in member.shared], dtype=float)
        self._solver = np.linalg.pinv(member.design[:, self._free])
        self._leverage = np.sum(member.design[:, self._free] * self._solver.T, axis=1)
        columns = member.design @ self._selection
        self._by_slope = self._selection.copy()
        self._by_slope[self._free] = -self._solver @ columns
        self.net = member.design @ self._by_slope
        self.weighted = self.net / member.sigma**2

    def coefficients(self, slopes: Floats) -> Floats:
        coefficients = self._by_slope @ slopes
        coefficients[self._free] += self._solver @ self.member.outcome
        return coefficients

    def residuals(self, slopes: Floats) -> Floats:
        return self.member.outcome - self.member.design @ self.coefficients(slopes)

    def scored(self, slopes: Floats, hac_lags: int) -> Floats:
        """The residuals as they enter the errors."""
        residuals = self.residuals(slopes)
        return corrected_residuals(residuals, self._leverage, hac_lags) if self.member.corrected else residuals

    def regression(self, slopes: Floats, on_slopes: Floats, first: int, hac_lags: int) -> Regression:
        residuals, influence = self.residuals(slopes), on_slopes @ self._by_slope.T
        influence[np.ix_(self.member.periods - first, self._free)] += (self._solver * self.scored(slopes, hac_lags)).T
        r_squared = 1 - np.mean(residuals**2) / np.var(self.member.outcome)
        covariance = long_run_products(influence, hac_lags)
        exact = self._solver @ short_episodes(
            self.member.design[:, self._free], self._leverage, hac_lags, self.member.periods
        )
        covariance[np.ix_(self._free, self._free)] += self.member.sigma**2 * exact @ exact.T
        return Regression(self.coefficients(slopes), covariance, residuals, r_squared)


def first_holders(estimates: Mapping[str, Mapping[str, float]]) -> dict[tuple[str, str], str]:
    """For each segment and term whose estimate is another segment's too, the first segment that has it.

    Pooled slopes are told by their values, so that they stay pooled when a study gives them as coefficients.
    """
    holders: dict[tuple[str, str], list[str]] = {}
    for segment, own in estimates.items():
        for term, value in own.items():
            holders.setdefault((term, f"{value:.8e}"), []).extend([segment] if value else [])
    return {(name, term): names[0] for (term, _), names in holders.items() if len(names) > 1 for name in names}


def root_with_shared(covariance: Floats, shared: np.ndarray) -> Floats:
    """A square root in which the shared terms take their own normals alone, so all segments can draw them alike."""
    if not shared.any():
        return covariance_root(covariance)
    root, own = np.zeros_like(covariance), ~shared
    root[np.ix_(shared, shared)] = first = covariance_root(covariance[np.ix_(shared, shared)])
    root[np.ix_(own, shared)] = passed = covariance[np.ix_(own, shared)] @ np.linalg.pinv(first).T
    root[np.ix_(own, own)] = covariance_root(covariance[np.ix_(own, own)] - passed @ passed.T)
    return root
