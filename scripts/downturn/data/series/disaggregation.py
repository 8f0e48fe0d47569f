"""Spreading a coarse series over the study's periods so that its totals are kept."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from downturn.base.arrays import Floats, Integers
from downturn.base.calendars import ending_in
from downturn.base.periods import Frequency
from downturn.base.time_series import Origin, TimeSeries
from downturn.data.series import benchmarking
from downturn.data.series.conversion import aggregate, interpolate
from downturn.data.series.terms import Term
from downturn.errors import StudyError, WarningKind, warn
from downturn.stats.design import collinear_terms, require_observations

LARGEST_UNIT_RATIO = 2


@dataclass(frozen=True)
class _Problem:
    periods: Integers
    weights: sparse.csr_array
    totals: Floats
    covered: Integers
    """The positions of the periods that have a total."""

    @classmethod
    def of(cls, coarse: TimeSeries, frequency: Frequency, how: str) -> "_Problem":
        ratio = frequency.per_year // coarse.frequency.per_year
        row = {"sum": np.ones(ratio), "mean": np.full(ratio, 1 / ratio), "last": np.eye(ratio)[-1]}[how]
        given = ~np.isnan(coarse.values)
        weights = sparse.kron(sparse.eye_array(len(given)), sparse.csr_array([row]), format="csr")[given]
        periods = np.arange(coarse.start * ratio, (coarse.end + 1) * ratio)
        return cls(periods, weights, coarse.values[given], np.flatnonzero(np.repeat(given, ratio)))

    def series(self, frequency: Frequency, values: Floats) -> TimeSeries:
        return TimeSeries.of(frequency, self.periods[self.covered], values[self.covered], Origin.DISAGGREGATED)


def disaggregate(term: Term, coarse: TimeSeries, indicator: TimeSeries | None, frequency: Frequency) -> TimeSeries:
    """A period whose total is missing stays missing, and nothing is extrapolated."""
    if indicator is not None:
        coarse = _covered_by(indicator, coarse, term)
    if not len(coarse.values):
        return TimeSeries.of(frequency, [], [])
    problem = _Problem.of(coarse, frequency, term.options["how"])
    guide = None if indicator is None else interpolate(indicator, frequency).at(problem.periods)
    match term.options["method"]:
        case "chow_lin":
            values = _chow_lin(term, problem, guide)
        case "proportional" if guide is None:
            _require_positive(term.operands[0], coarse.frequency, coarse.periods, coarse.values)
            values = benchmarking.smoothest_growth(problem.weights, problem.totals)
        case "proportional" if guide is not None:
            _require_positive(term.operands[1], frequency, problem.periods, guide)
            values = benchmarking.proportional_denton(problem.weights, problem.totals, guide)
        case _:
            if guide is not None and not term.operands[1].deterministic:
                _warn_of_another_unit(term, problem.totals, problem.weights @ guide)
            guide = np.zeros(len(problem.periods)) if guide is None else guide
            values = benchmarking.additive_denton(problem.weights, problem.totals, guide)
    result = problem.series(frequency, values)
    if (problem.totals >= 0).all() and (negative := result.values < -1e-12 * problem.totals.max()).any():
        warn(
            WarningKind.DATA,
            f"{term.label} is negative in {frequency.describe(result.periods[negative])}, although no total is. "
            'With positive totals, method="proportional" without an indicator stays positive.',
        )
    return result


def joined(term: Term, history: TimeSeries, revised: TimeSeries, coarse: TimeSeries) -> TimeSeries:
    """`revised` from the end of `history` on, bent so that it starts from history and still keeps the totals."""
    frequency = history.frequency
    ratio = frequency.per_year // coarse.frequency.per_year
    coarse = coarse.between(history.end // ratio, revised.end // ratio)
    if revised.end <= history.end or coarse.start != history.end // ratio:
        return revised
    problem = _Problem.of(
        coarse.between(coarse.start, min(coarse.holes, default=coarse.end)), frequency, term.options["how"]
    )
    past = problem.periods[problem.periods <= history.end]
    still_open = slice(int(len(past) == ratio), None)
    weights = sparse.vstack([sparse.eye_array(len(past), len(problem.periods)), problem.weights[still_open]], "csr")
    totals = np.concatenate([history.at(past), problem.totals[still_open]])
    proportional = term.options["method"] == "proportional"
    denton = benchmarking.proportional_denton if proportional else benchmarking.additive_denton
    return problem.series(frequency, denton(weights, totals, revised.at(problem.periods)))


def _covered_by(indicator: TimeSeries, coarse: TimeSeries, term: Term) -> TimeSeries:
    """The totals of the periods that the indicator covers in full."""
    label, holes = term.operands[1].label, indicator.holes
    if len(holes := holes[~np.isnan(coarse.at(ending_in(holes, indicator.frequency, coarse.frequency)))]):
        raise StudyError(
            f"the indicator {label} has no value in {indicator.frequency.describe(holes)}. "
            f"Fill the hole in the file, or with interpolate({label})."
        )
    complete = aggregate(indicator, coarse.frequency, "sum")
    covered = coarse.with_values(np.where(np.isnan(complete.at(coarse.periods)), np.nan, coarse.values))
    if len(dropped := np.setdiff1d(coarse.periods[~np.isnan(coarse.values)], covered.periods)):
        warn(
            WarningKind.DATA,
            f"{term.label} leaves out {coarse.frequency.describe(dropped)}, which its indicator does not cover.",
        )
    return covered


def _warn_of_another_unit(term: Term, totals: Floats, indicated: Floats) -> None:
    size, indicated_size = np.abs(totals).mean(), np.abs(indicated).mean()
    if min(size, indicated_size) * LARGEST_UNIT_RATIO < max(size, indicated_size):
        warn(
            WarningKind.SUSPECT_INPUT,
            f"{term.label}: the indicator {term.operands[1].label} gives totals of about {indicated_size:.3g}, but "
            f"those of {term.operands[0].label} are about {size:.3g}. The additive method takes the indicator's "
            f"changes as they are, so its changes are too {'small' if indicated_size < size else 'large'}. Use "
            'method="proportional" or "chow_lin", which take any unit.',
        )


def _chow_lin(term: Term, problem: _Problem, indicator: Floats | None) -> Floats:
    design = np.column_stack([np.ones(len(problem.periods)), *([] if indicator is None else [indicator])])
    require_observations(len(problem.totals), design.shape[1])
    if indicator is not None and collinear_terms(problem.weights @ design, ["const", "indicator"]):
        raise StudyError(
            f"the totals of the indicator {term.operands[1].label} never vary, so Chow-Lin cannot estimate its "
            'coefficient. Use method="denton".'
        )
    return benchmarking.chow_lin(problem.weights, problem.totals, design)[0]


def _require_positive(term: Term, frequency: Frequency, periods: Integers, values: Floats) -> None:
    if (values <= 0).any():
        raise StudyError(
            f"{term.label} is zero or negative in {frequency.describe(periods[values <= 0])}, and proportional "
            'disaggregation needs it positive. Use method="denton".'
        )
