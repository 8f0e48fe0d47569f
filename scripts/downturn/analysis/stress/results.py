"""The tables of one engine under one scenario, and the doubts that they raise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.analysis.stress.attribution import attribution_table
from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.risk import at_horizon, risk_tables
from downturn.analysis.stress.summary import summary_table
from downturn.base.periods import Frequency
from downturn.credit.engine import Simulator, Tabulating
from downturn.economy.macro.model import MacroModel
from downturn.economy.sampler import Sampler
from downturn.economy.scenarios.description import warn_if_far_outside
from downturn.errors import WarningKind, warn
from downturn.study.scenarios import BASELINE

_RATES = ("default_rate", "npl_ratio")


@dataclass
class EngineResults:
    """Takes the baseline first, since every other scenario is compared with it."""

    engine: str
    simulator: Simulator
    macro: MacroModel
    frequency: Frequency
    _baseline: float = np.nan

    def tables(self, scenario: str, adverse: bool, simulated: Simulated, sampler: Sampler) -> dict[str, pd.DataFrame]:
        opening = self.simulator.opening
        tables = {
            "stress/summary": summary_table(simulated, opening),
            "stress/regressors": self._regressors(scenario, sampler),
        }
        if opening:
            tables |= risk_tables(simulated, opening)
        severity = self._severity(simulated)
        if scenario == BASELINE:
            self._baseline = severity
        elif opening:
            extra = severity - self._baseline
            tables["stress/attribution"] = attribution_table(self.simulator, sampler, self.macro.variables, extra)
        if adverse and severity < self._baseline - 0.002 * abs(self._baseline):
            warn(
                WarningKind.STRESSED_LOSSES,
                f"scenarios.{scenario} lowers {self.engine}'s mean {'loss' if opening else 'rate'}, to {severity:.4g} "
                f"from the baseline's {self._baseline:.4g}. Check the signs of the scenario and the coefficients, or "
                "mark it `adverse: false`.",
            )
        tables = {name: frame.assign(engine=self.engine) for name, frame in tables.items()}
        if isinstance(self.simulator, Tabulating):
            tables |= self.simulator.mean_tables(simulated.means)
        return {name: frame.assign(scenario=scenario) for name, frame in tables.items()}

    def _severity(self, simulated: Simulated) -> float:
        if self.simulator.opening:
            return float(at_horizon(simulated, "cumulative_loss").mean[0])
        return float(simulated.distribution.mean[simulated.labels["measure"].isin(_RATES).to_numpy()].mean())

    def _regressors(self, scenario: str, sampler: Sampler) -> pd.DataFrame:
        draws = sampler.quiet(*(mean[..., None] for mean in sampler.conditional.mean()))
        periods, rows = self.frequency.labels(draws.periods), []
        for term, ends in self.simulator.regressors.items():
            path = pd.Series(draws.regressor(term)[:, 0], index=periods)
            lowest, highest = (end if np.isfinite(end) else np.nan for end in ends)
            rows += [(term, period, value, lowest, highest) for period, value in path.items()]
            # The scenarios stage has already looked at the macro variables themselves.
            if term not in self.macro.variables:
                warn_if_far_outside(f"scenarios.{scenario}, {self.engine}", term, path, lowest, highest)
        return pd.DataFrame(rows, columns=["term", "period", "value", "lowest", "highest"])
