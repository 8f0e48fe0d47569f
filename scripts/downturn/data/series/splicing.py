"""One series from two definitions of it."""

from dataclasses import dataclass

import numpy as np

from downturn.base.time_series import TimeSeries
from downturn.data.series.terms import Term
from downturn.errors import StudyError


@dataclass(frozen=True)
class Link:
    """Takes the old definition to the level of the new one."""

    factor: float = 1.0
    shift: float = 0.0


def link_between(term: Term, old: TimeSeries, new: TimeSeries) -> Link:
    """From the first period that both have, so that the old series keeps its own changes up to there."""
    method, frequency = term.options["method"], new.frequency
    old_label, new_label = (operand.label for operand in term.operands)
    if not len(old.values) or not len(new.values) or old.start >= new.start:
        raise StudyError(f"{old_label} has no value before {new_label} starts. Give splice() the older series first.")
    if method == "none":
        return Link()
    shared = new.periods[~np.isnan(new.values + old.at(new.periods))]
    if not len(shared):
        raise StudyError(
            f"{old_label} ends in {frequency.label(old.end)} and {new_label} starts in {frequency.label(new.start)}, "
            'so no period links their levels. Give both a value in one period, or join them with method="none" and '
            "give the models a dummy for the break."
        )
    before, after = old.at(shared)[0], new.at(shared)[0]
    if method == "difference":
        return Link(shift=after - before)
    if before * after <= 0:
        raise StudyError(
            f"in {frequency.label(shared[0])}, {old_label} is {before:g} and {new_label} is {after:g}, so no ratio "
            'links them. Splice them with method="difference".'
        )
    return Link(factor=after / before)


def spliced(old: TimeSeries, new: TimeSeries, link: Link) -> TimeSeries:
    """`new` from its first period on, and the linked `old` before."""
    earlier = old.periods[old.periods < new.start] if len(new.values) else old.periods
    values = np.r_[link.factor * old.at(earlier) + link.shift, new.values]
    origins = np.r_[old.origins_at(earlier), new.origins]
    return TimeSeries.of(old.frequency, np.r_[earlier, new.periods], values, origins)
