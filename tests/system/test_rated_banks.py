"""Rated books from a file of banks, against each bank on its own."""

import pandas as pd
import pytest

from pipeline import build
from small_study import MIGRATION, small_study, write_data

pytestmark = pytest.mark.slow

BEST, *_, WORST = MIGRATION["grades"]
BANKS = pd.DataFrame(
    {
        "id": ["safe", "risky"],
        "cet1": [60, 45],
        "good": [900, 0],
        "bad": [50, 300],
        "defaulted": [0, 20],
        "lgd": [0.1, 0.6],
        "other": [30, 100],
        "years": [6, 1.8],
        "sales": [10, 200],
        "rate": [0.08, 0.01],
        "floor": [0.9, 0.5],
    }
)
RULES = [
    {"provisions": "ifrs9", "allowance": 5, "risk_weights": "basel3_irb", "expected_loss_deduction": True},
    {"provisions": "next_year", "allowance": 5, "balance_sheet": "constant"},
    {"provisions": "lifetime", "allowance": 5},
]


def rated_study(figure, rules, **more):
    exposure = {BEST: figure("good"), WORST: figure("bad"), "D": figure("defaulted")}
    book = {"exposure": exposure, "lgd": figure("lgd"), "stage2_downgrades": 1}
    book |= {"maturity": figure("years"), "turnover": figure("sales"), "interest_rate": figure("rate")}
    more["output_floor"] = figure("floor")
    portfolio = {"capital": figure("cet1"), "other_rwa": figure("other"), "book": book, **rules, **more}
    simulation = {"horizon": 8, "draws": 200}
    return small_study(migration=MIGRATION, portfolio=portfolio, scenarios=None, simulation=simulation)


@pytest.mark.parametrize("rules", RULES)
def test_each_bank_has_the_accounts_that_it_has_alone(tmp_path, rules):
    write_data(tmp_path)
    BANKS.to_csv(tmp_path / "banks.csv", index=False)
    together = build(tmp_path, rated_study(str, rules, banks="banks.csv"))
    accounts, opening = together["banks/accounts"], together["migration/opening_capital"]
    assert together["stress/risk"].query("segment == 'total'")["exposure"].iloc[0] == 1250
    amounts = []
    for bank in BANKS.to_dict("records"):
        # A formula of numbers alone, to show that one bank's book takes formulas too.
        alone = build(tmp_path, rated_study(lambda column, bank=bank: f"1 * {bank[column]}", rules), "stress")
        own = accounts[accounts["bank"] == bank["id"]].drop(columns="bank").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone["banks/accounts"].drop(columns="bank"), rtol=1e-5, atol=1e-5)
        amounts.append(alone["migration/opening_capital"][["capital", "denominator"]])
    pd.testing.assert_frame_equal(opening[["capital", "denominator"]], sum(amounts))
