import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space, toeplitz
from scipy.optimize import minimize, minimize_scalar

from downturn.base.periods import Frequency
from downturn.errors import StudyError, StudyWarning
from simulated_series import at, dataset, labelled, starting, walk

ROWS = {"sum": [1, 1, 1, 1], "mean": [0.25] * 4, "last": [0, 0, 0, 1]}
METHODS = ["denton", "proportional", "chow_lin"]


def spread(totals, how="sum", indicator=None, method="denton"):
    columns = {"a": starting("2000", totals)} | ({} if indicator is None else {"i": starting("2000Q1", indicator)})
    return dataset(columns).series(f'disaggregate(a, "{how}", {"i, " * (indicator is not None)}method="{method}")')


@pytest.mark.parametrize("how", ROWS)
@pytest.mark.parametrize("method", ["denton", "proportional"])
def test_denton_is_the_least_squares_solution_among_paths_that_keep_the_totals(how, method):
    totals, indicator = walk(8, 1), walk(32, 2, level=30)
    weights = np.kron(np.eye(8), ROWS[how])
    changes = np.diff(np.eye(32), axis=0) / (indicator if method == "proportional" else 1)
    feasible, free = np.linalg.pinv(weights) @ totals, null_space(weights)
    best = feasible + free @ np.linalg.lstsq(changes @ free, changes @ (indicator - feasible))[0]
    assert_allclose(spread(totals, how, indicator, method).values, best, rtol=1e-9)


@pytest.mark.parametrize("how", ROWS)
@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_chow_lin_agrees_with_dense_generalised_least_squares(how, rho):
    indicator, weights = walk(120, 3), np.kron(np.eye(30), ROWS[how])
    design, lags = np.column_stack([np.ones(120), indicator]), toeplitz(np.arange(120))
    errors = np.linalg.cholesky(rho**lags) @ np.random.default_rng(4).normal(size=120)
    totals, coarse = weights @ (design @ [5, 2] + errors), weights @ design

    def fit(rho):
        fine = rho**lags / (1 - rho**2)
        inverse = np.linalg.inv(weights @ fine @ weights.T)
        slopes = np.linalg.solve(coarse.T @ inverse @ coarse, coarse.T @ inverse @ totals)
        residuals = totals - coarse @ slopes
        deviance = 30 * np.log(residuals @ inverse @ residuals) - np.linalg.slogdet(inverse)[1]
        return deviance, design @ slopes + fine @ weights.T @ inverse @ residuals

    estimate = minimize_scalar(lambda rho: fit(rho)[0], bounds=(0, 0.999), options={"xatol": 1e-10}).x
    assert_allclose(spread(totals, how, indicator, "chow_lin").values, fit(estimate)[1], rtol=1e-5)


@pytest.mark.parametrize("method", ["proportional", "chow_lin"])
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_an_exact_indicator_is_reproduced_in_any_unit(method, unit):
    truth = walk(40)
    assert_allclose(spread(truth.reshape(-1, 4).sum(axis=1), "sum", unit * truth, method).values, truth, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(1e-3, 1e6), min_size=5, max_size=12),
    st.sampled_from(list(ROWS)),
    st.sampled_from(METHODS),
    st.sampled_from(["", "i, "]),
)
@pytest.mark.slow
def test_totals_are_kept(totals, how, method, indicator):
    columns = {"a": starting("2000", totals), "i": starting("2000-01", walk(144))}
    data = dataset(columns, frequency=Frequency.MONTHLY)
    months = data.series(f'disaggregate(a, "{how}", {indicator}method="{method}")').values.reshape(-1, 12)
    kept = {"sum": months.sum(axis=1), "mean": months.mean(axis=1), "last": months[:, -1]}[how]
    assert_allclose(kept, totals, rtol=0, atol=1e-11 * max(totals))


def test_additive_warns_where_it_turns_negative_and_proportional_stays_positive():
    totals = np.array([100.0, 1, 100])
    with pytest.warns(StudyWarning, match=r"negative in 2001Q2..2001Q3.*proportional"):
        additive = spread(totals).values
    assert_allclose(additive.reshape(3, 4).sum(axis=1), totals)

    def logs(shares):
        shares = shares.reshape(3, 4)
        return (shares + np.log(totals / np.exp(shares).sum(axis=1))[:, None]).ravel()

    best = minimize(lambda shares: np.sum(np.diff(logs(shares)) ** 2), np.zeros(12), tol=1e-10).x
    assert_allclose(spread(totals, method="proportional").values, np.exp(logs(best)), rtol=1e-5)


def test_proportional_with_a_constant_indicator_is_additive():
    data = dataset({"a": starting("2000", walk(6))})
    proportional = data.series('disaggregate(a, "sum", 1, "proportional")')
    assert_allclose(proportional.values, data.series('disaggregate(a, "sum")').values)


def test_a_single_total_is_spread_evenly_and_a_missing_one_stays_missing():
    assert_allclose(spread([8]).values, 2)
    assert list(spread([8, np.nan, 12]).holes) == list(at("2001Q1") + np.arange(4))


def test_totals_beyond_the_indicator_are_left_out_with_a_warning():
    with pytest.warns(StudyWarning, match="leaves out 2002"):
        assert max(labelled(spread([400, 410, 420], indicator=walk(10)))) == "2001Q4"


@pytest.mark.parametrize(
    ("totals", "indicator", "method", "message"),
    [
        ([1, 2], [1, 1, 1, 1, 1, np.nan, 1, 1], "denton", "indicator i has no value in 2001Q2"),
        ([1, 2], [1, 1, 0, 1, 1, 1, 1, 1], "proportional", "i is zero or negative in 2000Q3"),
        ([1, -2], None, "proportional", "a is zero or negative in 2001"),
        ([1, 2], range(8), "chow_lin", "too few observations"),
        (range(6), [1, 2, 3, 4] * 6, "chow_lin", "never vary"),
    ],
)
def test_unsuitable_inputs_are_refused(totals, indicator, method, message):
    with pytest.raises(StudyError, match=message):
        spread(totals, "sum", indicator, method)
