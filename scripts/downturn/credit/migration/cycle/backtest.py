"""The cycle out of sample, scored on what the study observes every year.

The best grades never default, so yearly matrices are scored on each group's downgrade rate. One long-run matrix has
no yearly observations but the default rates of its `cycle` segment, so those are scored.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.base.periods import Frequency, ordinals_of
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import CreditPaths, Refit, Setting
from downturn.credit.migration.cycle.estimate import estimate_cycle
from downturn.credit.migration.cycle.history import (
    SegmentRates,
    YearlyMatrices,
    average_matrix,
    segment_regressors,
    stored_matrices,
)
from downturn.credit.migration.cycle.links import rate_scores
from downturn.credit.migration.cycle.model import CycleModel
from downturn.credit.migration.cycle.tables import cycle_tables
from downturn.credit.migration.matrices.known import matrices_known_at
from downturn.credit.migration.sample_years import periods_of
from downturn.economy.draws import Draws
from downturn.errors import StudyError
from downturn.study.migration import Migration
from downturn.study.migration_cycle import GIVEN_KEYS, ONE_GROUP


@dataclass(frozen=True)
class _RateSimulator:
    cycle: CycleModel
    measure: str
    segments: Sequence[str]
    rates: Callable[[Floats], Floats]
    """From shifts (years, count, grades) to rates (years, count, segments)."""

    @property
    def regressors(self) -> Mapping[str, tuple[float, float]]:
        return self.cycle.regressors

    def simulate(self, draws: Draws) -> CreditPaths:
        rates = self.rates(self.cycle.shifts(draws)).transpose(0, 2, 1)
        return CreditPaths(self.cycle.year_ends(draws.periods), self.segments, {self.measure: rates})


class DowngradeBacktest:
    """A group's downgrade rate is the share of its issuers that end the year in a worse grade or in default."""

    measure = "downgrade_rate"

    def __init__(self, section: Migration, tables: Tables, frequency: Frequency) -> None:
        self._section, self._tables, self._frequency = section, tables, frequency
        # The scores keep the name `all` for all segments together.
        owners = [ONE_GROUP if group == "all" else group for group in section.group_of(section.grades)]
        self._groups = list(dict.fromkeys(owners))
        self._members = np.equal.outer(owners, self._groups)

    def observed(self) -> Mapping[str, TimeSeries]:
        return self._rates_of(stored_matrices(self._tables, self._section.states))

    def _rates_of(self, history: YearlyMatrices) -> Mapping[str, TimeSeries]:
        issuers = history.weights
        downgraded = (np.nan_to_num(_downgrades(history.probabilities)) * issuers) @ self._members
        at_risk = issuers @ self._members
        rates = downgraded / np.where(at_risk > 0, at_risk, np.nan)
        return {
            group: _at_year_ends(self._frequency, history.years, rates[:, at]) for at, group in enumerate(self._groups)
        }

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        _origin_year(known)
        tables = matrices_known_at(self._section, self._tables, known.dataset)
        history = stored_matrices(tables, self._section.states)
        cycle, fitted = _refitted(self._section, tables, history, known, with_regressors)
        weights = np.column_stack([_latest_mix(history.weights, members) for members in self._members.T])

        def rates(shifts: Floats) -> Floats:
            return _downgrades(cycle.scores.shifted(shifts)) @ weights

        return _refit(_RateSimulator(cycle, self.measure, self._groups, rates), fitted, self._rates_of(history))


class SegmentBacktest:
    """The forecast is the rate that the simulated shift makes of the long-run rate known at the origin."""

    measure = "default_rate"

    def __init__(self, section: Migration, tables: Tables, frequency: Frequency) -> None:
        self._section, self._tables, self._frequency = section, tables, frequency
        rates = tables["migration/cycle_rates"]
        if rates.empty:
            raise StudyError(
                "one long-run `matrix` without a cycle has no yearly outcome to score. "
                "Name a `default_rate` segment with `cycle`, or give yearly `matrices`."
            )
        self._name, self._years = rates["segment"].iloc[0], np.array(ordinals_of(rates["period"]))
        self._rates = rates["default_rate"].to_numpy()

    def observed(self) -> Mapping[str, TimeSeries]:
        return {self._name: _at_year_ends(self._frequency, self._years, self._rates)}

    def _segment_at(self, known: Setting) -> SegmentRates:
        """From the segment's own refit, so that its filters and its search have seen nothing later."""
        refit, per_year = known.refits["default_rate"], self._frequency.per_year
        years = self._years[self._years <= _origin_year(known)]
        periods = periods_of(years, self._frequency).ravel()
        rates = 1 - (1 - refit.observed[self._name].at(periods)).reshape(-1, per_year).prod(axis=1)
        known_years = ~np.isnan(rates)
        regressors = segment_regressors(refit.coefficients, self._name)
        return SegmentRates(self._name, years[known_years], rates[known_years], regressors, searched=False)

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        segment = self._segment_at(known)
        cycle, fitted = _refitted(self._section, self._tables, segment, known, with_regressors)
        long_run = segment.rates.mean()
        groups, average = (
            np.array(self._section.group_of(self._section.grades)),
            average_matrix(self._tables, self._section.states),
        )
        two_states = rate_scores(self._section.link, np.array([long_run]), average[groups == groups[0]])

        def rates(shifts: Floats) -> Floats:
            return two_states.shifted(shifts[..., :1])[..., -1]

        observed = {segment.name: _at_year_ends(self._frequency, segment.years, segment.rates)}
        return _refit(_RateSimulator(cycle, self.measure, [segment.name], rates), fitted, observed)


def _origin_year(known: Setting) -> int:
    frequency, origin = known.dataset.frequency, known.macro.jump_off
    year, season = divmod(origin, frequency.per_year)
    if season != frequency.per_year - 1:
        raise StudyError(
            f"migration is observed by calendar year, so it cannot be scored from {frequency.label(origin)}. "
            f"Put `backtest.origins` at the ends of years, such as {frequency.label(origin - season - 1)}."
        )
    return year


def _refitted(
    section: Migration, tables: Tables, history: YearlyMatrices | SegmentRates, known: Setting, with_regressors: bool
) -> tuple[CycleModel, Tables]:
    if len(history.years) < 2:
        raise StudyError("fewer than two years of shifts are known at this origin. Start `backtest.origins` later.")
    if not with_regressors:
        section = section.model_copy(update={"regressors": [], "search": None} | dict.fromkeys(GIVEN_KEYS))
    average = average_matrix(tables, section.states)
    fitted = cycle_tables(estimate_cycle(section, section.states, average, history, known.dataset))
    cycle = CycleModel.from_tables(section, section.states, fitted, known.dataset.frequency.per_year)
    cycle.check_horizon(known.horizon, "backtest.horizon")
    return cycle, fitted


def _refit(simulator: _RateSimulator, fitted: Tables, observed: Mapping[str, TimeSeries]) -> Refit:
    coefficients = fitted["migration/coefficients"].rename(columns={"group": "segment"})
    return Refit(simulator, coefficients[["segment", "term", "estimate", "std_error"]], observed)


def _downgrades(matrices: Floats) -> Floats:
    return np.triu(matrices, 1).sum(axis=-1)


def _latest_mix(issuers: Floats, members: np.ndarray) -> Floats:
    """Each grade's share of the group in the last year in which the group had issuers."""
    held = next((year for year in issuers[::-1] * members if year.any()), members)
    return held / held.sum()


def _at_year_ends(frequency: Frequency, years: Integers, values: Floats) -> TimeSeries:
    return TimeSeries.of(frequency, (years + 1) * frequency.per_year - 1, values)
