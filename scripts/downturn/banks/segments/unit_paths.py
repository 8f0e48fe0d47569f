"""One segment's paths for one unit of exposure and of LGD."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from downturn.banks.provisions import expected_credit_loss
from downturn.banks.risk_weights import IRB_PD_FLOORS, basel3_irb_weight
from downturn.banks.segments.flows import Flows, performing_beside_npls, pooled_flows, staged_flows
from downturn.banks.segments.rates import LEAST_RATE, credit_cycle, default_rates_behind, sampled_rates, scaled, shifted
from downturn.banks.segments.starting import Risk
from downturn.banks.timeline import Timeline, joined, reverting
from downturn.base.arrays import Floats, accumulate
from downturn.credit.engine import DEFAULT_RATE, NPL_RATIO, CreditPaths

# An explosive model can reach a ratio of one, which leaves nothing to divide its default rate by.
_HIGHEST_NPL_RATIO = 1 - 1e-9


@dataclass(frozen=True)
class Rules:
    timeline: Timeline
    provisions: str
    replaces_defaults: bool

    def steps_ahead(self, risk: Risk) -> int:
        """The steps for which default rates are needed: those reported, and what the last allowance looks at."""
        year = self.timeline.steps_per_year
        if self.provisions == "at_default":
            return self.timeline.steps
        if self.provisions == "next_year" or risk.maturity is None:
            return self.timeline.steps + year
        life = int(self.timeline.in_steps(risk.maturity).max())
        is_all_in_stage1 = self.provisions == "ifrs9" and risk.stages is None
        return self.timeline.steps + (min(life, year) if is_all_in_stage1 else life)


class UnitPaths:
    """Each is computed when it is first asked for. Stocks start at the jump-off."""

    def __init__(
        self, risk: Risk, rules: Rules, paths: CreditPaths, position: int, generator: np.random.Generator | None
    ) -> None:
        """`generator` samples the defaults of a finite number of obligors."""
        self._risk, self._rules, self._generator = risk, rules, generator
        self._paths, self._position = paths, position
        self._steps, self._year = rules.timeline.steps, rules.timeline.steps_per_year
        self._npl_ratios = None
        if paths.starting_npl_ratios is not None:
            ratios = joined(paths.starting_npl_ratios[None, None, position], self._engine_path(NPL_RATIO))
            self._npl_ratios = np.minimum(ratios.astype(float), _HIGHEST_NPL_RATIO)

    @property
    def rates(self) -> Floats:
        return self._flows.rates[: self._steps]

    @property
    def performing(self) -> Floats:
        return self._flows.performing[: self._steps + 1]

    @property
    def stage2(self) -> Floats | None:
        return None if self._flows.stage2 is None else self._flows.stage2[: self._steps + 1]

    @property
    def defaults(self) -> Floats:
        return self._flows.defaults[: self._steps]

    @property
    def severity(self) -> Floats | None:
        """Each step's LGD over the long-run one, where they differ."""
        return None if self._severity is None else self._severity[: self._steps]

    @cached_property
    def loss(self) -> Floats:
        return self.defaults if self.severity is None else self.defaults * self.severity

    @property
    def added_to_defaulted(self) -> Floats:
        """What has been written off is no longer among the NPLs."""
        return self.defaults if self._npl_ratios is None else -np.diff(self.performing, axis=0)

    @cached_property
    def allowance(self) -> Floats | None:
        provisions = self._rules.provisions
        if provisions == "at_default":
            return None
        if provisions == "next_year":
            return self._next_year_losses()
        stage1_window = np.inf if provisions == "lifetime" else self._year
        if self.stage2 is None:
            return self.performing * self._expected_loss(self._expected_rates, stage1_window)
        stage1_rates, stage2_rates = self._stage_rates
        on_stage1 = (self.performing - self.stage2) * self._expected_loss(stage1_rates, stage1_window)
        return on_stage1 + self.stage2 * self._expected_loss(stage2_rates, np.inf)

    @cached_property
    def irb(self) -> tuple[Floats, Floats] | None:
        """RWA and one-year expected loss. The PD is N(G(pd) + sensitivity x z(t)). Defaulted loans weigh nothing."""
        irb = self._risk.irb
        if irb is None:
            return None
        pds = irb.pd[None]
        if irb.sensitivity.any():
            pds = joined(pds, shifted(irb.pd, irb.sensitivity * self._cycle[: self._steps]))
        pds = np.maximum(pds, IRB_PD_FLOORS[irb.asset_class])
        return self.performing * basel3_irb_weight(irb.asset_class, pds, irb.maturity), self.performing * pds

    def _engine_path(self, measure: str) -> Floats:
        return self._paths.by_segment[measure][:, self._position, None]

    def _continued(self, path: Floats, long_run: Floats | None) -> Floats:
        steps = self._rules.steps_ahead(self._risk)
        if steps <= len(path) or long_run is None:
            return path[:steps]
        return reverting(path, long_run, self._risk.reversion * self._year, steps)

    @cached_property
    def _default_rates(self) -> Floats:
        """The engine's, d(t), as far ahead as they are needed."""
        if self._npl_ratios is None:
            simulated = self._engine_path(DEFAULT_RATE)
        else:
            simulated = default_rates_behind(self._npl_ratios[:-1], self._npl_ratios[1:], self._risk.write_off_rate)
        return self._continued(simulated, self._risk.long_run_rate)

    @cached_property
    def _severity(self) -> Floats | None:
        lgd = self._risk.cyclical_lgd
        if lgd is None or self._paths.cyclical_lgd is None:
            return None
        simulated = self._paths.cyclical_lgd(self._position, lgd) / np.where(lgd > 0, lgd, 1)
        return self._continued(simulated, np.ones((1, 1)))

    @cached_property
    def _cycle(self) -> Floats:
        assert self._risk.reference_rate is not None
        return credit_cycle(self._default_rates, self._risk.reference_rate)

    def _own(self, default_rates: Floats) -> Floats:
        if self._risk.starting_rate is not None:
            return shifted(self._risk.starting_rate, self._cycle)
        return default_rates if self._risk.scale is None else scaled(default_rates, self._risk.scale)

    @cached_property
    def _own_rates(self) -> Floats:
        """The bank's, p(t)."""
        return self._own(self._default_rates)

    @cached_property
    def _expected_rates(self) -> Floats:
        """As allowances see them: never negative."""
        return self._own_rates if self._npl_ratios is None else self._own(np.maximum(self._default_rates, LEAST_RATE))

    @cached_property
    def _stage_rates(self) -> list[Floats]:
        stages = self._risk.stages
        assert stages is not None
        return [shifted(rate, self._cycle) for rate in (stages.stage1_default, stages.stage2_default)]

    @cached_property
    def _flows(self) -> Flows:
        steps = self._steps + (self._year if self._rules.provisions == "next_year" else 0)
        performing = self._given_performing(steps)
        if self._risk.stages is not None:
            return staged_flows(self._risk.stages, self._cycle[:steps], self._stage_rates, performing)
        rates = self._own_rates[:steps]
        if self._generator is not None and self._risk.obligors is not None:
            simulated, replaced = len(self._paths.periods), self._rules.replaces_defaults
            sampled = sampled_rates(rates[:simulated], self._risk.obligors, replaced, self._generator)
            rates = joined(sampled, rates[simulated:])
        return pooled_flows(rates, performing)

    def _given_performing(self, steps: int) -> Floats | None:
        if self._npl_ratios is not None:
            later = np.maximum(self._default_rates[len(self._paths.periods) : steps], LEAST_RATE)
            return performing_beside_npls(self._npl_ratios[: steps + 1], later, self._risk.write_off_rate)
        return np.ones((steps + 1, 1, 1)) if self._rules.replaces_defaults else None

    def _next_year_losses(self) -> Floats:
        """A(t) = loss(t+1) + ... + loss(t+k)."""
        losses = self._flows.defaults
        if self._npl_ratios is not None and self._risk.stages is None:
            losses = self._expected_rates * self._flows.performing[:-1]
        if self._severity is not None:
            losses = losses * self._severity
        lost = np.concatenate([np.zeros_like(losses[:1]), accumulate(losses)])
        return lost[self._year :] - lost[: -self._year]

    def _expected_loss(self, rates: Floats, most_steps: float) -> Floats:
        assert self._risk.maturity is not None
        maturity = self._rules.timeline.in_steps(self._risk.maturity)
        discount_factor = (1 + self._risk.interest_rate) ** (-1 / self._year)
        window = np.minimum(maturity, most_steps)
        return expected_credit_loss(rates, self._severity, self._steps + 1, window, maturity, discount_factor)
