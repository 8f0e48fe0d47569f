"""The cycle is counted once, and no grade is riskless unnoticed. Yearly matrices follow Belkin's one-factor model."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import simulated_cycle as simulated
from downturn.analysis.stress.sense import warn_of_extrapolation, warn_of_pds_out_of_order, warn_of_relieving_variables
from downturn.credit.engine import Setting
from downturn.credit.migration import engine
from downturn.credit.migration.cycle.estimate import estimate_cycle
from downturn.credit.migration.cycle.history import SegmentRates, YearlyMatrices
from downturn.credit.migration.cycle.tables import cycle_tables
from downturn.credit.migration.pd_floor import floored
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyWarning
from pipeline import build
from simulated_cycle import AVERAGE, GRADES, JUMP_OFF, STATES, YEARS, dataset, draws, section

pytestmark = pytest.mark.filterwarnings("ignore:.*(pd_floor|persist)")
FACTOR = np.random.default_rng(3).permutation(special.ndtri((np.arange(len(YEARS)) + 0.5) / len(YEARS)))


def belkin(factor, rho, link="probit"):
    quantile, distribution = (special.ndtri, special.ndtr) if link == "probit" else (special.logit, special.expit)
    at_or_below = np.clip(np.cumsum(AVERAGE[:, ::-1], axis=1)[:, ::-1].round(12), 0, 1)
    scores = (quantile(at_or_below) + np.sqrt(rho) * np.asarray(factor)[..., None, None]) / np.sqrt(1 - rho)
    return -np.diff(distribution(scores), append=0)


def simulator(history, average, **keys):
    data, own = dataset(growth=np.repeat(FACTOR, 4)), section(**keys)
    cells = pd.MultiIndex.from_product([GRADES, STATES], names=["from", "to"]).to_frame(index=False)
    tables = cycle_tables(estimate_cycle(own, STATES, average, history, data))
    tables["migration/average_matrix"] = cells.assign(probability=average.ravel())
    return engine.simulator(own, tables, Setting(data, MacroModel.empty(JUMP_OFF), 4))


def from_matrices(matrices, **keys):
    return simulator(YearlyMatrices(YEARS, matrices, np.full((len(YEARS), 4), 1000.0)), matrices.mean(axis=0), **keys)


@pytest.mark.parametrize("shifts", ["by_group", "single_factor"])
@pytest.mark.parametrize(("rho", "link"), [(0.05, "probit"), (0.25, "probit"), (0.25, "logit")])
@pytest.mark.slow
def test_a_year_has_the_matrix_of_the_model_that_made_the_data(rho, link, shifts):
    model = from_matrices(belkin(FACTOR, rho, link), regressors=["growth"], link=link, shifts=shifts)
    for factor in (-1, 0, 2.5):
        (matrix,) = model.simulate(draws([factor] * 4, muted=True)).means["matrices"]
        np.testing.assert_allclose(matrix, belkin(factor, rho, link), atol=1e-5)


def test_without_regressors_the_simulated_mean_is_the_average_matrix():
    matrices = belkin(FACTOR, 0.2)
    (mean,) = from_matrices(matrices).simulate(draws([0] * 4, 200_000)).means["matrices"]
    np.testing.assert_allclose(mean, matrices.mean(axis=0), rtol=0.02)


def test_so_it_is_for_a_long_run_matrix_that_a_segment_moves():
    rates = SegmentRates("loans", YEARS, belkin(FACTOR, 0.2)[:, 2, -1], [], searched=False)
    (mean,) = simulator(rates, AVERAGE).simulate(draws([0] * 4, 200_000)).means["matrices"]
    np.testing.assert_allclose(mean, AVERAGE, rtol=0.02)


def test_a_floor_takes_its_mass_from_the_other_cells_in_proportion():
    raised = floored(AVERAGE, 0.001)
    np.testing.assert_allclose(raised[0], [*0.999 * AVERAGE[0, :-1], 0.001])
    np.testing.assert_array_equal(raised[1:], AVERAGE[1:])


def test_a_floor_holds_in_good_years_and_moves_with_bad_ones(tmp_path):
    study = simulated.write_files(tmp_path) | {"simulation": {"horizon": 4, "draws": 200}}
    study["scenarios"] = {name: {"paths": {"growth": [path] * 4}} for name, path in {"boom": 9, "slump": -6}.items()}
    assert [message for message in build(tmp_path, study, "stress").warnings if "A never defaulted" in message]
    study["migration"]["pd_floor"] = 0.001
    built = build(tmp_path, study, "stress")
    pds = built["stress/implied_matrices"].query("`from` == 'A' and to == 'D'").set_index("scenario")["probability"]
    assert pds["boom"] == pytest.approx(0.001, rel=0.01) and pds["slump"] > 0.003
    assert built["migration/grade_summary"]["pd"].iloc[0] == 0.001
    assert not [message for message in built.warnings if "pd_floor" in message]


def test_a_regressor_far_outside_its_range_is_named_once_at_its_worst(recwarn):
    rows = [("mild", "gap", -5), ("severe", "gap", -9), ("severe", "gdp", -9), ("severe", "lag(gdp)", -3)]
    table = pd.DataFrame(rows, columns=["scenario", "term", "value"])
    warn_of_extrapolation(table.assign(engine="migration", period="2021", lowest=-2.5, highest=2.5), ["gdp"])
    (warning,) = recwarn
    assert "severe, migration: gap reaches -9 in 2021" in str(warning.message)


def test_only_a_clear_inversion_of_pds_is_warned_of(recwarn):
    def implied(*pds):
        return pd.DataFrame({"scenario": "slump", "period": "2021", "from": GRADES, "to": "D", "probability": pds})

    warn_of_pds_out_of_order(implied(0.0004, 0.0001, 0.02, 0.019), STATES)
    assert not recwarn
    with pytest.warns(StudyWarning, match="A defaults at 3.00% and the worse grade BBB at 0.80%"):
        warn_of_pds_out_of_order(implied(0.03, 0.008, 0.05, 0.3), STATES)


def test_a_variable_that_lowers_losses_is_named_once_unless_its_sign_is_stated(recwarn):
    rows = [("mild", "gdp", -2), ("mild", "spread", 9), ("severe", "gdp", -14), ("severe", "spread", 40)]
    table = pd.DataFrame(rows, columns=["scenario", "source", "extra_loss"]).assign(engine="migration")
    adverse = dict.fromkeys(["mild", "severe"], ("gdp", "spread"))
    warn_of_relieving_variables(table, adverse, {"migration": ["spread"]})
    warn_of_relieving_variables(table, {"severe": ["spread"]}, {"migration": ["gdp", "spread"]})
    assert not recwarn
    warn_of_relieving_variables(table, adverse, {"migration": ["gdp", "spread"]})
    (warning,) = recwarn
    assert "severe: the path of gdp lowers migration's loss, by 14" in str(warning.message)
