"""Provisions on a rated book, against loops that follow each loan through the path's matrices."""

import numpy as np
import pandas as pd
import pytest

from downturn.errors import StudyWarning
from plain_accounts import irb_weight
from simulated_cycle import AVERAGE, EXPOSURE, GRADES, draws, projection

pytestmark = pytest.mark.filterwarnings("ignore:.*never defaulted in the data")
GROWTH, YEARS, REVERSION = [-4] * 4 + [-1] * 4 + [3] * 4, 3, 2
BANK = {"allowance": 20, "reversion": REVERSION}
BOOK = {"exposure": EXPOSURE, "lgd": 0.4, "maturity": 4, "interest_rate": 0.05}
LOANS = pd.DataFrame(
    {
        "obligor": list("abcdef"),
        "grade": ["A", "BBB", "BBB", "BB", "BB", "CCC"],
        "exposure": [300.0, 100, 250, 50, 200, 100],
        "lgd": [0.4, 0.2, 0.5, 0.6, 0.3, 0.45],
        "maturity": [7.0, 1, 3, 0.3, 5, 2],
    }
).assign(obligors=1.0, turnover=np.nan)


def path_matrices(engine):
    """Those of the simulated years, and then a straight line back to the average."""
    (simulated,) = engine.simulator.simulate(draws(GROWTH, muted=True)).matrices()
    matrices = list(simulated[:, 0])
    return matrices + [matrices[-1] + min(ahead / REVERSION, 1) * (AVERAGE - matrices[-1]) for ahead in range(1, 9)]


def expected_loss(grade, matrices, years, life):
    alive, total = np.eye(len(GRADES))[grade], 0
    for ahead, matrix in enumerate(matrices[:years], 1):
        total += alive @ matrix[:, -1] * (1 - (ahead - 1) / life) / 1.05**ahead
        alive = alive @ matrix[:, :-1]
    return total


def by_hand(matrices, rule, downgrades, replaced):
    """The allowance, stage 2 and the next year's loss, at the jump-off and after each year."""
    allowance, stage2, loss = np.zeros((3, YEARS + 1))
    for loan in LOANS.itertuples():
        opening, life = GRADES.index(loan.grade), max(round(loan.maturity), 1)
        held = loan.exposure * np.eye(len(GRADES))[opening]
        for year in range(YEARS + 1):
            for grade, amount in enumerate(held):
                in_stage2 = rule == "ifrs9" and grade - opening >= downgrades
                years = life if in_stage2 or rule == "lifetime" else 1
                allowance[year] += amount * loan.lgd * expected_loss(grade, matrices[year:], years, life)
                stage2[year] += amount * in_stage2
            moved = held @ matrices[year]
            loss[year] += loan.lgd * moved[-1]
            held = moved[:-1]
            held[opening] += moved[-1] * replaced
    return loss if rule == "next_year" else allowance, stage2, loss


@pytest.mark.parametrize("balance_sheet", ["run_off", "constant"])
@pytest.mark.parametrize(("rule", "downgrades"), [("next_year", None), ("lifetime", None), ("ifrs9", 1), ("ifrs9", 2)])
@pytest.mark.parametrize("reported", [2, 3])
@pytest.mark.slow
def test_allowances_and_stages_are_those_of_each_loan(rule, downgrades, balance_sheet, reported):
    book = {"file": "book.csv", "interest_rate": 0.05, "stage2_downgrades": downgrades}
    keys = {"provisions": rule, "balance_sheet": balance_sheet, "horizon": 4 * reported, "book": book}
    engine = projection(BANK | keys, LOANS)
    lines = {name: means[..., 0] for name, means in engine.simulate(draws(GROWTH, muted=True)).bank_means.items()}
    allowance, stage2, loss = by_hand(path_matrices(engine), rule, downgrades, balance_sheet == "constant")
    assert lines["loss"] == pytest.approx(loss[:reported])
    assert lines["allowance"] == pytest.approx(allowance[1 : reported + 1])
    assert lines["stage2"] == pytest.approx(stage2[1 : reported + 1])
    assert lines["capital"] == pytest.approx(100 - loss[:reported].cumsum() - (allowance[1 : reported + 1] - 20))


@pytest.mark.parametrize("balance_sheet", ["run_off", "constant"])
@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.slow
def test_sampled_obligors_conserve_exposure_and_average_to_the_expected_accounts(balance_sheet, equal):
    book = BOOK | {"stage2_downgrades": 1}
    bank = BANK | {"provisions": "ifrs9", "balance_sheet": balance_sheet}
    if equal:
        few, countless = projection(bank | {"book": book | {"obligors": 40}}), projection(bank | {"book": book})
    else:
        few, countless = (projection(bank | {"book": book}, own) for own in (LOANS, LOANS.assign(obligors=np.nan)))
    sampled, expected = (engine.simulate(draws(GROWTH, 4000)) for engine in (few, countless))
    for line in ("allowance", "stage2", "loss"):
        assert sampled.bank_means[line] == pytest.approx(expected.bank_means[line], rel=0.08), line
    mix = sampled.means["stage_mix"]
    assert (mix if balance_sheet == "run_off" else mix[..., :2]).sum(axis=(1, 2)) == pytest.approx(1000)


def test_the_deduction_is_the_rise_in_expected_loss_above_the_allowance():
    keys = {"risk_weights": "basel3_irb", "output_floor": 0, "expected_loss_deduction": True, "allowance": 3}
    engine = projection(keys | {"book": {"exposure": {"A": 400, "BBB": 300, "BB": 200}, "lgd": 0.4}})
    lines = engine.simulate(draws(GROWTH, muted=True)).bank_means
    pds, opening = np.maximum(AVERAGE[:, -1], 0.0005), np.array([400, 300, 200, 0])
    held = (opening @ path_matrices(engine)[0])[:-1]
    assert 0.4 * opening @ pds < 3 < 0.4 * held @ pds
    assert lines["deduction"][0, 0] == pytest.approx(0.4 * held @ pds - 3)
    assert lines["rwa"][0, 0] == pytest.approx(held @ [irb_weight("corporate", pd, 0.4, 2.5) for pd in pds])


def test_periods_that_fill_no_year_are_not_dropped_silently():
    with pytest.warns(StudyWarning, match="only the first 8 of 9 periods"):
        projection({"horizon": 9, "book": BOOK})


@pytest.mark.parametrize("rule", ["at_default", "next_year", "lifetime", "ifrs9"])
def test_a_deeper_recession_never_raises_capital(rule):
    engine = projection(BANK | {"provisions": rule, "tax_rate": 0.3, "book": BOOK | {"stage2_downgrades": 1}})
    capital = [engine.simulate(draws(np.add(GROWTH, -fall), muted=True)).bank_means["capital"] for fall in range(4)]
    assert (np.diff(capital, axis=0) < 0).all()
