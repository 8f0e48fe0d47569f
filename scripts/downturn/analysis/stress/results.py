"""The tables of one engine under one scenario, and the warnings that they raise."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.analysis.stress.accounts import account_tables, rated_book_tables
from downturn.analysis.stress.attribution import attribution_table
from downturn.analysis.stress.by_bank import bank_tables
from downturn.analysis.stress.implausible import warn_of_wrong_units
from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.model_risk import Specifications, segment_losses
from downturn.analysis.stress.released_defaults import Alternative, flattery_table
from downturn.analysis.stress.risk import risk_tables
from downturn.analysis.stress.summary import summary_table
from downturn.analysis.stress.tally import TOTAL
from downturn.analysis.stress.worst_stretch import WorstStretches
from downturn.banks.capital import CET1
from downturn.banks.projection import Projection
from downturn.banks.system import Banks
from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.engine import NPL_RATIO, Tabulating
from downturn.economy.macro.model import MacroModel
from downturn.economy.sampler import Sampler
from downturn.study.scenarios import BASELINE


@dataclass
class EngineResults:
    """Takes the baseline first, since every other scenario is compared with it."""

    engine: str
    projection: Projection
    macro: MacroModel
    frequency: Frequency
    alternatives: Sequence[Alternative] = ()
    specifications: Specifications = field(default_factory=Specifications)
    stretches: WorstStretches | None = None
    quantiles: Sequence[float] = ()
    """In percent, beside the usual ones."""
    relief: dict[str, str] = field(default_factory=dict)
    """What falls below the baseline, under each adverse scenario in which something does."""
    _baseline: float = np.nan
    _baseline_ratios: Floats = field(init=False)

    def tables(self, scenario: str, adverse: bool, simulated: Simulated, sampler: Sampler) -> dict[str, pd.DataFrame]:
        simulator, banks = self.projection.simulator, self.projection.banks
        tables = {
            "stress/summary": summary_table(simulated, banks, self.quantiles),
            "stress/regressors": self._regressors(sampler),
        }
        tables |= self._model_risk(simulated, sampler)
        severity = self._severity(simulated)
        if scenario == BASELINE:
            self._baseline = severity
        if banks:
            tables |= self._bank_tables(simulated, banks, sampler, severity - self._baseline)
        if adverse and severity < self._baseline - 0.002 * abs(self._baseline):
            self.relief[scenario] = (
                f"{self.engine}'s mean {'loss' if banks else 'rate'}, to {severity:.4g} "
                f"from the baseline's {self._baseline:.4g}"
            )
        tables = {name: frame.assign(engine=self.engine) for name, frame in tables.items()}
        if isinstance(simulator, Tabulating):
            tables |= simulator.mean_tables(simulated.means)
        if banks:
            tables |= rated_book_tables(simulated, banks)
        return {name: frame.assign(scenario=scenario) for name, frame in tables.items()}

    def _bank_tables(
        self, simulated: Simulated, banks: Banks, sampler: Sampler, extra_loss: float
    ) -> dict[str, pd.DataFrame]:
        tables = risk_tables(simulated, banks.starting) | account_tables(simulated, banks)
        tables |= bank_tables(simulated, banks, tables["stress/headline"].iloc[0])
        ratios = simulated.select(CET1, TOTAL)[1].mean
        if self.alternatives:
            flattery = flattery_table(self.projection, self.alternatives, sampler, float(ratios.min()))
            tables["stress/released_defaults"] = flattery
        if sampler.scenario == BASELINE:
            warn_of_wrong_units(self.engine, simulated, banks)
            self._baseline_ratios = ratios
            return tables
        step = int(np.argmin(ratios))
        gap = ratios[step] - self._baseline_ratios[step]
        attribution = attribution_table(self.projection, sampler, self.macro.variables, step, extra_loss, gap)
        return tables | {"stress/attribution": attribution}

    def _model_risk(self, simulated: Simulated, sampler: Sampler) -> dict[str, pd.DataFrame]:
        projection, measure = self.projection, self.projection.simulator.measure
        labels, simulated_amounts = simulated.select("cumulative_loss" if projection.banks else measure)
        means = labels.assign(mean=simulated_amounts.mean)[labels["segment"] != TOTAL].groupby("segment", sort=False)
        amounts = means["mean"].last() if projection.banks or measure == NPL_RATIO else means["mean"].sum()
        segments, periods = list(amounts.index), list(labels["period"].unique())
        tables = self.specifications.tables(projection, simulated.means, segments, periods)
        if self.stretches:
            projected = segment_losses(projection, segments, amounts.to_numpy())
            tables["stress/worst_stretch"] = self.stretches.table(sampler, projected)
        return tables

    def _severity(self, simulated: Simulated) -> float:
        if self.projection.banks:
            return float(simulated.at_horizon("cumulative_loss").mean[0])
        return float(simulated.select(self.projection.simulator.measure)[1].mean.mean())

    def _regressors(self, sampler: Sampler) -> pd.DataFrame:
        draws = sampler.along(*(mean[..., None] for mean in sampler.conditional.mean()))
        periods, rows = self.frequency.labels(draws.periods), []
        for term, ends in self.projection.simulator.regressors.items():
            path = pd.Series(draws.regressor(term)[:, 0], index=periods)
            lowest, highest = (end if np.isfinite(end) else np.nan for end in ends)
            rows += [(term, period, value, lowest, highest) for period, value in path.items()]
        return pd.DataFrame(rows, columns=["term", "period", "value", "lowest", "highest"])
