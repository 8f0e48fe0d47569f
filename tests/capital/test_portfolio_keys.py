"""No key of `portfolio` is ignored, and a mistake names its key and the remedy. All figures are made up."""

from copy import deepcopy

import numpy as np
import pytest

from downturn.cli.check import check_study
from downturn.errors import StudyError
from downturn.study.model import Study
from downturn.study.portfolio import Portfolio, PortfolioSegment
from downturn.study.portfolio_checks import warn_of_portfolio
from given_paths import random_paths
from pipeline import build, write_study

STAGES = {"stage2": 50, "default_rates": [0.005, 0.05], "to_stage2": 0.05, "to_stage1": 0.2}
IRB = {"class": "corporate", "pd": 0.02, "sensitivity": 0.5}
PLAIN = {"capital": 100, "rwa": 1000, "segments": {"firms": {"exposure": 800, "lgd": 0.4}}}


def study(segment=None, **keys):
    portfolio = deepcopy(PLAIN) | keys
    portfolio["segments"]["firms"] |= segment or {}
    return {
        "frequency": "annual",
        "sample": {"end": 2025},
        "direct_rate": {"segments": {"firms": {"rate": [0.01, 0.02, 0.03]}}},
        "scenarios": {"adverse": None},
        "portfolio": portfolio,
        "simulation": {"horizon": 3, "draws": 100},
    }


MISTAKES = [
    (study(provisions="next_year"), "`provisions: next_year` needs `allowance`. Give"),
    (study(provisions="lifetime", allowance=5), "needs a `maturity`. Give one for firms"),
    (study(rwa_rule="weights"), "needs a `risk_weight` or `irb`. Give one for firms"),
    (study({"stages": STAGES | {"stage2": 801}}), r"firms.stages.stage2: it is above the segment's `exposure`. Give"),
    (study(other_losses=[1, 2]), "portfolio.other_losses: the list has 2 values, but the horizon is 3 periods. Give"),
    (study(other_losses={"baseline": 0, "adverse": [1]}), "other_losses.adverse: the list has 1 value"),
    (study(other_losses={"adverse": 1}), "other_losses: it has no amount for the scenario baseline. Give"),
    (study(other_losses={"baseline": 0, "adverse": 1, "advers": 1}), "no scenario 'advers'.*adverse"),
    (study(horizon=4), "portfolio.horizon: only 3 periods are simulated. Lower"),
    (study({"model": "frms"}), "firms.model: no engine models 'frms'.*firms"),
    (study({"scale": 2, "starting_rate": 0.01}), "exclude each other. Keep one"),
    (study(tier1_capital=90), "`tier1_capital` is below `capital`. Give"),
    (study(tax_rate="20 + 1"), "tax_rate: it is 21 .* not in percent"),
    *(
        (study(**{key: 2.5}), f"portfolio.{key}: .*not in percent")
        for key in ("tax_rate", "payout", "buffer", "income")
    ),
    *(
        (study({key: 2.5}), f"firms.{key}: .*not in percent")
        for key in ("starting_rate", "interest_rate", "write_off_rate")
    ),
    (study({"risk_weight": 35}), "firms.risk_weight: .*not in percent"),
    (study({"irb": IRB | {"pd": 2}}), "firms.irb.pd: .*not in percent"),
    (study({"stages": STAGES | {"default_rates": [0.5, 8]}}), r"stages.default_rates.*not in percent"),
]


@pytest.mark.parametrize(("mistaken", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_stops_the_check_with_its_key_and_the_remedy(tmp_path, mistaken, message):
    with pytest.raises(StudyError, match=message):
        check_study(write_study(tmp_path, mistaken))


@pytest.mark.parametrize(
    ("mistaken", "key"),
    [(study(provisions="next_year", allowance=5), "long_run_rate"), (study({"starting_rate": 0.01}), "reference_rate")],
)
def test_a_rate_that_no_history_gives_is_asked_for(tmp_path, mistaken, key):
    with pytest.raises(StudyError, match=f"portfolio.segments.firms.{key}: .* Give"):
        build(tmp_path, mistaken, "stress")
    with pytest.raises(StudyError, match=f"portfolio.segments.firms.{key}: .* Give"):
        check_study(write_study(tmp_path, mistaken))


@pytest.mark.parametrize(
    ("suspect", "message"),
    [
        (study({"long_run_rate": 0.01}, provisions="next_year", allowance=5000), "above the exposure of 800"),
        (study({"risk_weight": 10}, rwa_rule="weights"), "the segments alone weigh 8000"),
        (study({"starting_rate": 0.8, "reference_rate": 0.02}), "fractions per period, not in percent"),
        # The second year loses 0.4 x 2% of 792.
        (
            study({"long_run_rate": 0.01}, provisions="next_year", allowance=30),
            "falls from 30 to 6.336 by 2026 in direct_rate's baseline. That is released as profit, worth 2.4 points",
        ),
        (study(other_losses=-2), "other_losses is negative, and so adds to capital"),
        (study(fixed_distributions=[-2, 0, 0]), "fixed_distributions is negative"),
        (study(capital=100_000), "portfolio.capital is 10000% of `rwa`"),
        (study(leverage_exposure=2), "leverage_exposure is 2, below the loans of 800"),
        (study({"exposure": 0}), "there is no exposure in firms"),
    ],
)
def test_a_figure_in_the_wrong_unit_is_warned_of(tmp_path, suspect, message):
    assert sum(message in warning for warning in build(tmp_path, suspect, "stress").warnings) == 1


# A value for every key, which is not its default.
BANK_KEYS = {
    "capital": 90,
    "income": 0.01,
    "minimum_ratio": 0.2,
    "risk_weights": "basel3_irb",
    "output_floor": 0.5,
    "other_rwa": 10,
    "tier1_capital": 110,
    "total_capital": 130,
    "leverage_exposure": 2000,
    "minimum_tier1_ratio": 0.07,
    "minimum_total_capital_ratio": 0.09,
    "minimum_leverage_ratio": 0.04,
    "rwa": 900,
    "horizon": 2,
    "balance_sheet": "constant",
    "allowance": 5,
    "catch_up": 2,
    "reversion": 1,
    "pre_provision_income": 3,
    "other_losses": 2,
    "fixed_distributions": 1,
    "tax_rate": 0.3,
    "tax_credit": True,
    "payout": 0.5,
    "buffer": 0.08,
    "rwa_rule": "constant",
    "rwa_floor": True,
    "expected_loss_deduction": True,
}
SEGMENT_KEYS = {
    "exposure": 700,
    "lgd": 0.5,
    "model": "homes",
    "scale": 2,
    "starting_rate": 0.02,
    "reference_rate": 0.02,
    "long_run_rate": 0.03,
    "write_off_rate": 0.2,
    "stages": STAGES,
    "maturity": 2,
    "interest_rate": 0.05,
    "risk_weight": 0.5,
    "irb": IRB,
    "lgd_model": "frye_jacobs",
    "obligors": 50,
}
# These need other keys or data, and have tests of their own.
TESTED_ELSEWHERE = {"book", "segments", "provisions", "total_assets", "concentration", "banks", "write_offs"}


def test_the_lists_hold_every_key():
    assert {*Portfolio.model_fields, *PortfolioSegment.model_fields} - TESTED_ELSEWHERE == {*BANK_KEYS, *SEGMENT_KEYS}


def results(portfolio, npl):
    outcome = random_paths(1, npl).outcome(portfolio)
    return np.concatenate([values.ravel() for values in (*outcome.total.values(), outcome.bank_means["shortfall"])])


@pytest.mark.parametrize("npl", [False, True])
@pytest.mark.parametrize("provisions", ["at_default", "lifetime"])
@pytest.mark.parametrize("key", [*BANK_KEYS, *SEGMENT_KEYS])
@pytest.mark.slow
def test_every_key_changes_a_result_or_is_named_in_a_warning(key, provisions, npl, recwarn):
    before = deepcopy(PLAIN) | {"pre_provision_income": 8}
    before["segments"]["firms"] |= {"reference_rate": 0.01}
    if provisions == "lifetime":
        before |= {"provisions": provisions, "allowance": 20}
        before["segments"]["firms"] |= {"maturity": 4, "long_run_rate": 0.01}
    after = deepcopy(before)
    (after if key in BANK_KEYS else after["segments"]["firms"])[key] = (BANK_KEYS | SEGMENT_KEYS)[key]

    engine = {
        "portfolio_view" if npl else "direct_rate": {"segments": {"firms": {"rate": "x"}, "homes": {"rate": "x"}}}
    }
    sections = Study.model_validate({"name": "keys", "frequency": "quarterly", **engine})
    warn_of_portfolio(Portfolio.model_validate(after), sections)
    is_named = any(f".{key} " in str(w.message) or f".{key}," in str(w.message) for w in recwarn)
    assert is_named == np.array_equal(results(before, npl), results(after, npl))
