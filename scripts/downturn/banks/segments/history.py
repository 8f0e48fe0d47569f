"""The rates that a segment takes from its engine's history, where the study does not give them."""

from dataclasses import dataclass, replace

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.banks.segments.rates import LEAST_RATE, default_rates_behind
from downturn.banks.segments.starting import Segment
from downturn.base.arrays import Floats, Integers
from downturn.base.periods import OPEN_START
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import NPL_RATIO, Setting, Simulator
from downturn.errors import StudyError, blame


@dataclass(frozen=True)
class History:
    """One of an engine's segments, in the periods up to the jump-off for which a default rate can be had."""

    setting: Setting
    periods: Integers
    rates: Floats
    earlier_npl_ratios: Floats | None
    """Those of the period before, where `rates` are NPL ratios."""

    @classmethod
    def of(cls, simulator: Simulator, model: str, setting: Setting) -> "History":
        nothing = TimeSeries.of(setting.dataset.frequency, [], [])
        series = simulator.observed.get(model, nothing).between(OPEN_START, setting.macro.jump_off)
        known = ~np.isnan(series.values)
        if simulator.measure != NPL_RATIO:
            return cls(setting, series.periods[known], series.values[known], None)
        earlier = series.at(series.periods - 1)
        known &= ~np.isnan(earlier)
        return cls(setting, series.periods[known], series.values[known], earlier[known])

    @property
    def in_sample(self) -> Integers:
        """The default rate behind an NPL ratio rests on the period before too, which must not be missing."""
        window, is_stock = self.setting.dataset.window, self.earlier_npl_ratios is not None
        return np.flatnonzero([at in window and not (is_stock and window.misses(at - 1)) for at in self.periods])

    @property
    def last_year(self) -> Integers:
        return np.arange(len(self.periods))[-self.setting.dataset.frequency.per_year :]

    def mean_default_rate(self, positions: Integers, write_off_rate: Floats | None) -> Floats:
        rates = self.rates[positions, None, None]
        if self.earlier_npl_ratios is not None:
            rates = default_rates_behind(self.earlier_npl_ratios[positions, None, None], rates, write_off_rate)
        return rates.mean(axis=0)

    def over_npls(self, flow: Floats) -> float:
        """A flow over gross loans in each of `periods`, as a share of the NPLs before it. NaN without an overlap."""
        shared = self.in_sample[~np.isnan(flow[self.in_sample])]
        if self.earlier_npl_ratios is None or not len(shared):
            return np.nan
        return float(flow[shared].sum() / self.earlier_npl_ratios[shared].sum())


def with_history(
    segment: Segment, write_offs: str | None, history: History, figures: BankFigures, looks_beyond: bool
) -> Segment:
    """`looks_beyond` says whether allowances need default rates after the last simulated step."""
    risk, key = segment.risk, f"segments.{segment.name}"
    if write_offs and history.earlier_npl_ratios is not None:
        risk = replace(risk, write_off_rate=_write_off_rate(segment, write_offs, history, figures))
    if risk.follows_cycle and risk.reference_rate is None:
        advice = "Give the engine's default rate per period at the jump-off, from which the cycle is measured."
        if not len(history.last_year):
            raise StudyError(f"portfolio.{key}.reference_rate: '{segment.model}' has no observed rates. {advice}")
        reference = history.mean_default_rate(history.last_year, risk.write_off_rate)
        figures.refuse(reference <= LEAST_RATE, f"{key}.reference_rate", f"the last year shows no defaults. {advice}")
        risk = replace(risk, reference_rate=reference)
    if looks_beyond and risk.long_run_rate is None:
        if not len(history.in_sample):
            raise StudyError(
                f"portfolio.{key}.long_run_rate: provisions look beyond the simulation, and '{segment.model}' has no "
                "observed mean. Give the default rate per period in the long run, or simulate further than "
                "`portfolio.horizon`."
            )
        risk = replace(risk, long_run_rate=history.mean_default_rate(history.in_sample, risk.write_off_rate))
    return replace(segment, risk=risk)


def _write_off_rate(segment: Segment, write_offs: str, history: History, figures: BankFigures) -> Floats:
    """w = sum of write_offs(t) / (lgd x sum of n(t-1)): a loan that leaves the NPLs is charged off at its LGD."""
    key = f"segments.{segment.name}.write_offs"
    with blame(f"portfolio.{key}"):
        dataset, periods = history.setting.dataset, history.periods
        flow = np.where(dataset.hidden(write_offs, periods), np.nan, dataset.values(write_offs, periods))
        charged_off = history.over_npls(flow)
        if np.isnan(charged_off):
            raise StudyError("it has no value in the sample of the NPL ratio. Extend it, or give `write_off_rate`.")
    rate = charged_off / np.where(segment.lgd > 0, segment.lgd, np.inf)
    figures.refuse(
        (rate < 0) | (rate > 1),
        key,
        f"it implies that {rate.flat[np.argmax(np.abs(rate))]:.0%} of NPLs are written off in each period. Give net "
        "charge-offs over gross loans as a fraction per period, not in percent or per year, and check `lgd`.",
    )
    return rate
