"""A segment's data, lined up for one equation and checked value by value."""

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.base.periods import Frequency, Window
from downturn.credit.default_rate.links import LINKS, annualised
from downturn.credit.default_rate.observations import Counts, Design, Rates
from downturn.data.series.dataset import Dataset
from downturn.data.series.terms import names_in
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.stats.design import seasonal_terms
from downturn.study.base import narrowed
from downturn.study.default_rate import DefaultRateSegment, SegmentPlan
from downturn.study.factor_equation import Equation, is_regressor

SUSPICIOUS_YEARLY_RATE = 0.3
"""A median default rate that compounds to more than this in a year is more likely a percentage."""


def window_of(dataset: Dataset, equation: Equation) -> Window:
    return narrowed(dataset.window, equation.samples, dataset.frequency)


def load_sample(dataset: Dataset, source: DefaultRateSegment, equation: Equation) -> Design:
    """Counts or rates with their regressors; the regressors alone for a source without data."""
    columns = {text: text for text in (*source.outcomes, *equation.regressors)}
    frame = dataset.aligned(columns, window_of(dataset, equation), carried=source.outcomes)
    periods = frame.index.to_numpy()
    design = _design(periods, {text: frame[text].to_numpy() for text in equation.regressors}, equation, dataset)
    if source.rate:
        rates = frame[source.rate].to_numpy()
        _check_rates(source.rate, rates, periods, dataset.frequency)
        return Rates(**vars(design), observed=rates)
    if source.defaults and source.obligors:
        counts = Counts(
            **vars(design), defaults=frame[source.defaults].to_numpy(), obligors=frame[source.obligors].to_numpy()
        )
        _check_counts(source, counts, dataset.frequency)
        return counts
    return design


def given_sample(dataset: Dataset, plan: SegmentPlan, equation: Equation) -> Design:
    """The history on which given coefficients are shown. It has no periods when no series is behind their terms."""
    assert equation.given and equation.given.coefficients
    regressors = equation.regressors
    seasons = ("const", "rho", "phi", *seasonal_terms([], dataset.frequency))
    if wrong := [term for term in equation.given.coefficients if not is_regressor(term) and term not in seasons]:
        raise StudyError(
            f"a {dataset.frequency} study has no {listing(wrong)}. The first season is the base, and the others run "
            f"up to {dataset.frequency.per_year}."
        )
    defined = {*dataset.definitions, *dataset.known}
    undefined = [term for term in regressors if not defined.issuperset(names_in(term))]
    if plan.source.has_data or not (undefined or all(dataset.is_dummy(term) for term in regressors)):
        return load_sample(dataset, plan.source, equation)
    if (undefined or plan.sensitivity) and (unset := [term for term in regressors if term not in plan.sensitivity]):
        cause = f"no series defines {listing(undefined)}" if undefined else "the segment has no data"
        raise StudyError(f"{cause}. Add the series, or give values for {listing(unset)} under `sensitivity`.")
    return _design(np.zeros(0, dtype=int), dict.fromkeys(regressors, np.zeros(0)), equation, dataset)


def _design(periods: Integers, regressors: dict[str, Floats], equation: Equation, dataset: Dataset) -> Design:
    seasons = seasonal_terms(periods, dataset.frequency) if equation.seasonal else {}
    columns = {"const": np.ones(len(periods)), **regressors, **seasons}
    return Design(periods, tuple(columns), np.column_stack(list(columns.values())), LINKS[equation.link])


def _check_rates(name: str, rates: Floats, periods: Integers, frequency: Frequency) -> None:
    if (rates >= 1).any():
        raise StudyError(
            f"the rate {name} is outside (0, 1) in {frequency.describe(periods[rates >= 1])}, up to {rates.max():g}. "
            "Rates are fractions: if it is in percent, divide it by 100."
        )
    if (rates <= 0).any():
        raise StudyError(
            f"the rate {name} is outside (0, 1) in {frequency.describe(periods[rates <= 0])}, down to {rates.min():g}. "
            "Give `defaults` and `obligors`, which allow zeros, or leave those periods out with sample.exclude."
        )
    if (yearly := annualised(np.asarray(np.median(rates)), frequency.per_year, "compound")) > SUSPICIOUS_YEARLY_RATE:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"By the rate {name}, {yearly:.0%} of the book defaults in a typical year. Rates are fractions per period. "
            "If it is in percent, divide by 100.",
        )


def _check_counts(source: DefaultRateSegment, counts: Counts, frequency: Frequency) -> None:
    def where(wrong: Booleans) -> str:
        return frequency.describe(counts.periods[wrong])

    defaults, obligors = counts.defaults, counts.obligors
    if (defaults < 0).any():
        raise StudyError(f"the defaults {source.defaults} are negative in {where(defaults < 0)}. Correct the data.")
    if (excess := defaults > obligors).any():
        raise StudyError(
            f"the defaults {source.defaults} exceed the obligors {source.obligors} in {where(excess)} "
            f"({defaults[excess][0]:g} of {obligors[excess][0]:g}). Check their order and their units."
        )
    if (obligors == 0).any():
        raise StudyError(
            f"there are no obligors in {where(obligors == 0)} ({source.obligors}). "
            "Leave those periods out with the segment's sample.exclude."
        )
    if 0 < defaults.max() < 1:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"The defaults {source.defaults} are all below one. If they are rates or amounts, give them as `rate`.",
        )
