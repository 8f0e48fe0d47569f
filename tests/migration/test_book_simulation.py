import numpy as np
import pandas as pd
import pytest
from scipy import stats

from downturn.errors import StudyWarning
from simulated_cycle import EXPOSURE, GRADES, JUMP_OFF, STATES, draws, probit_shifted, projection, rated, simulator

BOOK = {"exposure": EXPOSURE, "lgd": 0.4}
RECESSION, CALM = [-4] * 4 + [-1] * 4 + [2] * 4, [2] * 12


def positions(**columns):
    count = len(columns["grade"])
    names = [f"firm {number}" for number in range(count)]
    return pd.DataFrame({"obligor": names, "obligors": 1.0, "lgd": 0.4, "maturity": 2.5, "turnover": np.nan} | columns)


def test_a_muted_run_matches_a_calculation_by_hand():
    bank = {"income": 0.01, "other_rwa": 150, "tier1_capital": 120, "total_capital": 150, "leverage_exposure": 1400}
    engine = projection(bank | {"risk_weights": "basel2_standardised", "book": BOOK})
    path = draws(RECESSION, muted=True)
    outcome = engine.simulate(path)
    assert list(outcome.periods) == [JUMP_OFF + 4, JUMP_OFF + 8, JUMP_OFF + 12]
    assert engine.starting.rwa == 200 + 300 + 200 + 150 + 150

    performing, defaulted, earned = np.array([*EXPOSURE.values()]), 0, 0
    unshifted = engine.simulator.cycle.scores.shifted(np.zeros(len(GRADES)))
    for year, shifts in enumerate(engine.simulator.cycle.shifts(path)[:, 0]):
        moved, at_start = performing @ probit_shifted(shifts, unshifted), performing.sum()
        performing, defaulted, earned = moved[:-1], defaulted + moved[-1], earned + 0.01 * at_start
        rwa = performing @ [0.5, 1, 1, 1.5] + 0.6 * defaulted + 150
        net = earned - 0.4 * defaulted
        assert {measure: values[year, 0] for measure, values in outcome.total.items()} == pytest.approx(
            {
                "default_rate": moved[-1] / at_start,
                "loss": 0.4 * moved[-1],
                "cumulative_loss": 0.4 * defaulted,
                "cumulative_income": earned,
                "rwa": rwa,
                "capital_ratio": (100 + net) / rwa,
                "tier1_ratio": (120 + net) / rwa,
                "total_capital_ratio": (150 + net) / rwa,
                "leverage_ratio": (120 + net) / (1400 - 0.4 * defaulted),
            }
        )
    assert outcome.means["grade_mix"][-1] == pytest.approx([*performing, defaulted])


@pytest.mark.parametrize("rules", ["basel2_standardised", "basel3_standardised", "basel2_irb", "basel3_irb"])
@pytest.mark.slow
def test_a_recession_raises_losses_and_lowers_capital(rules):
    engine = projection({"risk_weights": rules, "book": BOOK | {"obligors": 200}})
    stressed, calm = (engine.simulate(draws(path, 500)).total for path in (RECESSION, CALM))
    assert stressed["cumulative_loss"][-1].mean() > 1.5 * calm["cumulative_loss"][-1].mean()
    assert stressed["capital_ratio"][-1].mean() < calm["capital_ratio"][-1].mean() - 0.02


def test_implied_matrices_are_the_mean_over_draws_in_closed_form():
    engine = simulator()
    outcome = engine.simulate(draws([-4] * 4, 20_000))
    matrix = engine.mean_tables(outcome.means)["stress/implied_matrices"].set_index(["from", "to"])["probability"]
    centre, spread = engine.cycle.coefficients[1] @ [1, -4], np.linalg.norm(engine.cycle.residuals.root[1])
    expected = stats.norm.cdf((engine.cycle.scores.scores[-1, -1] + centre) / np.hypot(1, spread))
    assert matrix["CCC", "D"] == pytest.approx(expected, abs=0.001)
    assert list(matrix.groupby("from").sum()) == pytest.approx([1] * len(STATES))
    assert list(outcome.segments) == GRADES
    assert outcome.by_segment["default_rate"][0, -1].mean() == pytest.approx(matrix["CCC", "D"])


def test_obligors_add_binomial_variance_to_that_of_the_cycle():
    book = {"exposure": {"CCC": 400}, "lgd": 0.4}
    rates = [
        projection({"book": book | more}).simulate(draws(CALM[:4], 20_000)).total["default_rate"][0]
        for more in ({}, {"obligors": 25})
    ]
    assert rates[1].mean() == pytest.approx(rates[0].mean(), abs=0.002)
    assert rates[1].var() == pytest.approx(rates[0].var() + np.mean(rates[0] * (1 - rates[0])) / 25, rel=0.04)


def test_the_output_floor_binds_on_all_rwa():
    bank = {"risk_weights": "basel3_irb", "other_rwa": 100, "book": {"exposure": {"A": 1000}, "lgd": 0.45}}
    floored, free = projection(bank), projection(bank | {"output_floor": 0})
    assert floored.starting.rwa == pytest.approx(0.725 * (500 + 100))
    assert free.starting.rwa == pytest.approx(196.5 + 100, abs=0.1)
    assert list(rated(bank).tables()["migration/opening_capital"]["floored"]) == [True, True, True, False]
    standardised = projection(bank | {"risk_weights": "basel3_standardised"})
    rwa = [engine.simulate(draws(CALM, 50)).total["rwa"] for engine in (floored, free, standardised)]
    assert rwa[0] == pytest.approx(np.maximum(rwa[1], 0.725 * rwa[2]))


def test_exposure_that_has_defaulted_already_carries_rwa_but_no_new_loss():
    plain, burdened = (projection({"book": BOOK | {"exposure": EXPOSURE | more}}) for more in ({}, {"D": 50}))
    before, after = (engine.simulate(draws(RECESSION, muted=True)).total for engine in (plain, burdened))
    assert after["cumulative_loss"] == pytest.approx(before["cumulative_loss"])
    assert after["rwa"] == pytest.approx(before["rwa"] + 30)
    assert burdened.starting.ratios["leverage_ratio"] == pytest.approx(100 / 1030)


def test_unequal_obligors_average_to_the_expected_flows_and_repeat_exactly():
    generator = np.random.default_rng(1)
    book = positions(
        grade=generator.choice(GRADES, 200),
        exposure=generator.lognormal(1, 1, 200),
        lgd=generator.uniform(0.2, 0.6, 200),
        maturity=generator.uniform(1, 5, 200),
        turnover=generator.uniform(1, 80, 200),
    )
    bank = {"risk_weights": "basel2_irb", "book": {"file": "book.csv"}}
    engine, countless = projection(bank, book), projection(bank, book.assign(obligors=np.nan))
    sampled, again, expected = (each.simulate(draws(RECESSION, 2000)).total for each in (engine, engine, countless))
    for measure in ("cumulative_loss", "rwa"):
        noise = sampled[measure] - expected[measure]
        assert np.array_equal(sampled[measure], again[measure])
        assert (np.abs(noise.mean(axis=1)) < 4 * noise.std(axis=1) / np.sqrt(2000)).all()


def test_facilities_of_one_obligor_default_together():
    book = positions(grade=["CCC"] * 3, exposure=[100.0, 250.0, 200.0], obligor=["x", "y", "x"])
    losses = projection({"book": {"file": "book.csv"}}, book).simulate(draws(CALM, 300)).total["cumulative_loss"]
    assert set(losses.ravel().round(6)) == {0, 100, 120, 220}


def test_a_book_that_defaults_whole_keeps_finite_measures():
    engine = projection({"risk_weights": "basel2_irb", "book": {"exposure": {"CCC": 400}, "lgd": 0.4, "obligors": 1}})
    outcome = engine.simulate(draws([-30] * 12, 50))
    assert all(np.isfinite(values).all() for values in (*outcome.total.values(), *outcome.by_segment.values()))
    assert (outcome.total["capital_ratio"][-1] < 0).all()


def test_a_horizon_that_ends_within_a_year_is_warned_of():
    with pytest.warns(StudyWarning, match="only the first 8 of 9 periods"):
        assert len(simulator(horizon=9).simulate(draws([2] * 9)).periods) == 2
