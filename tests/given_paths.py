"""An engine whose paths are given, and made-up banks to put under it."""

from dataclasses import dataclass, field

import numpy as np

from downturn.banks.figures import BankFigures
from downturn.banks.projection import with_banks
from downturn.base.periods import Frequency, Window
from downturn.credit.engine import CreditPaths, Setting
from downturn.data.series.dataset import Dataset
from downturn.economy.draws import Draws, Noise
from downturn.economy.macro.model import MacroModel
from downturn.study.portfolio import Portfolio

JUMP_OFF, SEGMENTS = 2024 * 4 + 3, ["firms", "homes"]


@dataclass
class GivenPaths:
    rates: np.ndarray
    """(steps, segments, draws)."""
    opening_npl: float | None = None
    observed: dict = field(default_factory=dict)

    @property
    def segments(self):
        return SEGMENTS[: self.rates.shape[1]]

    @property
    def measure(self):
        return "default_rate" if self.opening_npl is None else "npl_ratio"

    def simulate(self, draws):
        starting = None if self.opening_npl is None else np.full(self.rates.shape[1:], self.opening_npl)
        return CreditPaths(draws.periods, self.segments, {self.measure: self.rates}, starting_npl_ratios=starting)

    def projection(self, banks, groups=None, dataset=None):
        """`banks` is one portfolio, or a list of them that differ in their numbers alone."""
        banks, values = banks if isinstance(banks, list) else [banks], {}
        portfolio = Portfolio.model_validate(with_formulas(banks, values))
        values |= {
            own.text: np.full(len(banks), float(own.text))
            for own in portfolio.formulas().values()
            if own.text not in values
        }
        ids = tuple(f"bank {number}" for number in range(len(banks))) if len(banks) > 1 else ("portfolio",)
        figures = BankFigures(ids, ids, groups or ("",) * len(banks), values, are_from_file=len(banks) > 1)
        dataset = dataset or Dataset(Frequency.QUARTERLY, Window(), {})
        return with_banks(self, portfolio, figures, Setting(dataset, MacroModel.empty(JUMP_OFF), len(self.rates)), {})

    def outcome(self, banks, receive_group=None, **options):
        steps, _, count = self.rates.shape
        periods = range(JUMP_OFF + 1, JUMP_OFF + 1 + steps)
        draws = Draws(periods, Noise(1, 0, count), {}.__getitem__, np.zeros((steps, 0, count)))
        return self.projection(banks, **options).outcome(self.simulate(draws), draws, receive_group)


def with_formulas(parts, values):
    """One portfolio, in which each number that differs between the banks is the name of a column in `values`."""
    first = parts[0]
    if isinstance(first, dict):
        return {key: with_formulas([part[key] for part in parts], values) for key in first}
    if isinstance(first, list):
        return [with_formulas(items, values) for items in zip(*parts, strict=True)]
    if len(set(parts)) == 1:
        return first
    name = f"column{len(values)}"
    values[name] = np.array(parts, dtype=float)
    return name


def random_paths(seed, npl=False, draws=3):
    generator = np.random.default_rng(seed)
    swings = np.exp(generator.normal(0, 0.35, (7, 2, draws)).cumsum(axis=0))
    return GivenPaths(0.04 * swings, 0.04) if npl else GivenPaths(0.012 * swings)


def random_bank(seed, number=0):
    """The seed chooses the rules, and which figures the banks share. The bank's number chooses the other figures."""
    rules, own = np.random.default_rng(seed), np.random.default_rng([seed, number, 1])

    def choice(*options):
        return options[rules.integers(len(options))]

    def figure(low, high):
        return choice(rules.uniform(low, high), own.uniform(low, high))

    def segment(model):
        stages = {
            "stage2": figure(0, 150),
            "default_rates": [figure(0.001, 0.01), figure(0.02, 0.3)],
            "to_stage2": figure(0.01, 0.2),
            "to_stage1": figure(0.1, 0.9),
        }
        kind = choice("corporate", "mortgage", "revolving", "other_retail")
        irb = {"class": kind, "pd": figure(0.0002, 0.04), "sensitivity": choice(0, figure(0.2, 1))}
        keys = {
            "model": model,
            "exposure": figure(200, 500),
            "lgd": figure(0.1, 0.6),
            "maturity": figure(0.4, 8),
            "interest_rate": figure(0, 0.08),
            "reference_rate": figure(0.008, 0.015),
            "long_run_rate": figure(0.005, 0.02),
            "write_off_rate": figure(0, 0.3),
        }
        keys |= choice({}, {"scale": figure(0.3, 3)}, {"starting_rate": figure(0.002, 0.03)}, {"stages": stages})
        return keys | choice({"risk_weight": figure(0.3, 1)}, {"irb": irb})

    return {
        "capital": figure(100, 170),
        "rwa": figure(1500, 1800),
        "minimum_ratio": figure(0.04, 0.06),
        "horizon": choice(7, 5, 2),
        "balance_sheet": choice("run_off", "constant"),
        "provisions": choice("at_default", "next_year", "lifetime", "ifrs9"),
        "allowance": figure(0, 15),
        "catch_up": round(figure(1, 9)),
        "reversion": figure(0.3, 4),
        "income": figure(0, 0.05),
        "pre_provision_income": [figure(-2, 12) for _ in range(7)],
        "other_losses": figure(0, 3),
        "fixed_distributions": choice(0, figure(0, 1)),
        "tax_rate": choice(0, figure(0.1, 0.4), 0.3),
        "tax_credit": choice(True, False),
        "payout": choice(0, figure(0.1, 1), 0.9),
        "buffer": figure(0.01, 0.06),
        "rwa_rule": choice("less_losses", "constant", "weights"),
        "rwa_floor": choice(True, False, False),
        "expected_loss_deduction": choice(True, False),
        "segments": {"firms": segment("firms"), "homes": segment("homes"), "builders": segment("firms")},
    }
