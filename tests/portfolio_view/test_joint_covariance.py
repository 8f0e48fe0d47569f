from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from downturn.credit.portfolio_view.equation import Equation, Model
from downturn.credit.portfolio_view.joint_covariance import SMALLEST_OWN_VARIANCE, joint_covariance
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyWarning
from simulated_sectors import END, VARIABLES, fitted


def joined(residuals, macro):
    model = Model(("const",), np.zeros(1), np.eye(1), 2.0, 10)
    equations = {name: Equation((model,), {}, *own) for name, own in residuals.items()}
    return joint_covariance(equations, dict.fromkeys(equations, 1.0), macro)


def macro_with(residuals):
    names, periods = tuple(f"x{n}" for n in range(residuals.shape[1])), np.arange(len(residuals))
    covariance = np.atleast_2d(np.cov(residuals.T))
    return MacroModel(names, END, MacroModel.empty(END).dynamics, covariance, periods, residuals, periods >= 0)


def test_pairwise_correlations_with_each_equations_own_variance():
    late = {"rate": "homes", "regressors": ["jobless"], "sample": {"start": "2000"}}
    fit = fitted(segments={"firms": {"rate": "firms", "regressors": ["gdp"]}, "homes": late})
    residuals = fit.tables["portfolio_view/fitted"].pivot(index="period", columns="segment", values="residual")
    macro = pd.DataFrame(fit.macro.residuals, fit.dataset.frequency.labels(fit.macro.periods), VARIABLES)
    expected = residuals.join(macro, how="outer").corr()
    assert_allclose(fit.joint("correlation").loc[expected.index, expected.index], expected)
    assert_allclose(fit.joint().loc[VARIABLES, VARIABLES], fit.macro.covariance)
    assert fit.joint().loc["homes", "homes"] == pytest.approx(fit.statistic("sigma", "homes") ** 2)
    assert fit.joint("observations").loc["homes", "firms"] == 80


def test_macro_residuals_of_excluded_periods_are_left_out():
    residuals = np.random.default_rng(0).standard_normal((40, 1))
    sector = residuals[:, 0] + np.random.default_rng(1).standard_normal(40)
    macro = replace(macro_with(residuals), estimated=np.arange(40) < 30)
    joint = joined({"a": (np.arange(40), sector)}, macro)
    assert joint.correlation[0, 1] == pytest.approx(np.corrcoef(sector[:30], residuals[:30, 0])[0, 1])


@pytest.mark.parametrize("seed", range(10))
def test_more_series_than_periods_are_shrunk_and_the_macro_block_is_kept(seed):
    generator = np.random.default_rng(seed)
    macro = macro_with(generator.standard_normal((30, 3)) * [1e-4, 1, 1e4])
    starts = generator.integers(0, 4, 12)
    residuals = {f"s{n}": (start + np.arange(10), generator.standard_normal(10)) for n, start in enumerate(starts)}
    with pytest.warns(StudyWarning, match="not positive definite.*shrunk by"):
        joint = joined(residuals, macro)
    assert np.linalg.eigvalsh(joint.correlation)[0] > 0
    assert np.linalg.eigvalsh(joint.given_macro()[1])[0] == pytest.approx(SMALLEST_OWN_VARIANCE, rel=0.01)
    assert_allclose(joint.covariance[12:, 12:], macro.covariance)
    assert_allclose(np.diag(joint.covariance)[:12], 4)


def test_samples_that_do_not_meet_are_uncorrelated_with_a_warning():
    values = np.random.default_rng(0).standard_normal(20)
    with pytest.warns(StudyWarning, match="a and b share fewer than 5 periods"):
        joint = joined({"a": (np.arange(20), values), "b": (np.arange(17, 37), values)}, MacroModel.empty(END))
    assert_allclose(joint.correlation, np.eye(2))


def test_without_macro_correlation_only_the_sectors_stay_correlated():
    linked, apart = fitted().joint(), fitted(macro_correlation=False).joint()
    assert (apart.loc[["firms", "homes"], VARIABLES] == 0).all(axis=None)
    assert apart.loc["firms", "homes"] == linked.loc["firms", "homes"] > 0
