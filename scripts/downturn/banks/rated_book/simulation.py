"""A rated book under simulated matrices: defaults, losses, RWA and capital ratios."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from downturn.banks.rated_book.flows import Flows
from downturn.banks.rated_book.movers import sampled_flows
from downturn.banks.rated_book.pools import expected_shares, pool_flows, sampled_shares
from downturn.banks.rated_book.rated_book import RatedBook
from downturn.banks.ratios import RISK_BASED, total_rwa
from downturn.base.arrays import Floats, accumulate
from downturn.credit.engine import Opening

Measures = dict[str, Floats]


class BookSimulation:
    def __init__(self, book: RatedBook) -> None:
        self._book = book
        self._obligors, self._numbers = book.performing()
        self._pools = self._obligors.merged(self._obligors.grade)
        self._equal = self._obligors.equal_within_grades
        self._defaulted_weighted = book.opening_weighted[:, book.grade == len(book.states) - 1].sum(axis=1)
        self.segments = [book.states[grade] for grade in self._pools.grade]
        exposures = dict(zip(self.segments, self._pools.exposure.tolist(), strict=True))
        bank = book.bank
        self.opening = Opening(exposures, book.portfolio.capital, bank.rwa, bank.opening_ratios, bank.minima)

    def run(self, matrices: Floats, generator: np.random.Generator | None) -> tuple[Measures, Measures, Floats]:
        """Measures by opening grade and in total, and the expected exposure in each state, (years, states, count).

        `matrices` are (years, count, grades, states). Without a generator, every flow is the expected one.
        """
        expected = expected_shares(self._pools.grade, matrices)
        if generator is None or np.isnan(self._numbers).any():
            flows = pool_flows(self._pools, expected)
        elif self._equal:
            shares = sampled_shares(self._pools.grade, self._numbers.astype(np.int64), matrices, generator)
            flows = pool_flows(self._pools, shares)
        else:
            flows = sampled_flows(self._obligors, matrices, generator)
        mix = self._pools.exposure @ expected
        mix[..., -1] += self._book.exposure_by_state[-1]
        pds = matrices[:, :, self._pools.grade, -1].transpose(0, 2, 1)
        return *self._measures(flows, pds), mix.transpose(0, 2, 1)

    def _measures(self, flows: Flows, pds: Floats) -> tuple[Measures, Measures]:
        portfolio, opening = self._book.portfolio, self._pools.exposure[:, None]
        performing = np.maximum(opening - accumulate(flows.defaulted) + flows.defaulted, 0)
        still_performing = performing.sum(axis=1)
        loss, earned = flows.loss.sum(axis=1), accumulate(still_performing * portfolio.income)
        lost = accumulate(loss)
        rwa = total_rwa(portfolio, flows.weighted.swapaxes(0, 1) + self._defaulted_weighted[:, None, None])
        by_segment = {
            "default_rate": _rate(flows.defaulted, performing, opening, pds),
            "loss": flows.loss,
            "cumulative_loss": accumulate(flows.loss),
        }
        mean_pd = np.sum(pds * opening, axis=1) / opening.sum()
        total = {
            "default_rate": _rate(flows.defaulted.sum(axis=1), still_performing, opening.sum(), mean_pd),
            "loss": loss,
            "cumulative_loss": lost,
            "cumulative_income": earned,
            "rwa": np.maximum(rwa, 0),
        }
        return by_segment, total | self._book.bank.ratios(lost, earned, rwa)

    def mean_tables(self, means: Mapping[str, Floats], periods: Sequence[str]) -> dict[str, pd.DataFrame]:
        """`periods` label the jump-off and then the end of each year."""
        exposure = np.vstack([self._book.exposure_by_state, means["grade_mix"]]).ravel()
        mix = pd.DataFrame(product(periods, self._book.states), columns=["period", "grade"])
        fall = pd.DataFrame(product(periods[1:], RISK_BASED), columns=["period", "measure"])
        fall["opening"] = fall["measure"].map(self.opening.ratios)
        fall["fall"] = fall["opening"] - np.column_stack([means[measure] for measure in RISK_BASED]).ravel()
        fall["from_losses"] = np.repeat(means["cumulative_loss"], len(RISK_BASED)) / self.opening.rwa
        fall["from_income"] = 0 - np.repeat(means["cumulative_income"], len(RISK_BASED)) / self.opening.rwa
        fall["from_rwa"] = fall["fall"] - fall["from_losses"] - fall["from_income"]
        return {
            "stress/grade_mix": mix.assign(exposure=exposure, share=exposure / self._book.exposure_by_state.sum()),
            "stress/capital_fall": fall,
        }


def _rate(defaulted: Floats, performing: Floats, opening: Floats, pd: Floats) -> Floats:
    """Where nobody is left to default, the year's PD of the opening grade stands in."""
    left = performing > 1e-12 * opening
    return np.where(left, np.minimum(defaulted / np.where(left, performing, 1), 1), pd)
