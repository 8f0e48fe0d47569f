import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.data.diagnostics.analysis import diagnose
from downturn.errors import StudyError
from downturn.study.diagnostics import Diagnostics
from simulated_macro import START, cointegrated, dataset_of, noise, stable_var


def johansen_table(columns, window=None, **system):
    section = Diagnostics(cointegration={"system": {"series": list(columns), **system}})
    return diagnose(section, dataset_of(columns, window), [])["diagnostics/cointegration"]


@pytest.mark.parametrize(
    ("deterministic", "trace", "max_eigen", "critical"),
    [
        # ca.jo(x, type, ecdet, K = 3), with ecdet none, const and trend. The first critical values are not urca's.
        ("constant", [31.36068724, 4.957794961, 0.326734145], 26.40289228, [29.7961, 15.4943, 3.8415]),
        ("restricted_constant", [37.62655942, 11.07020508, 2.477860586], 26.55635434, [34.91, 19.96, 9.24]),
        ("restricted_trend", [37.88405225, 11.45679141, 4.361532823], 26.42726083, [42.44, 25.32, 12.25]),
    ],
)
def test_statistics_match_urca(deterministic, trace, max_eigen, critical):
    table = johansen_table(cointegrated(), lags=3, deterministic=deterministic)
    assert list(table["trace"]) == pytest.approx(trace, rel=1e-8)
    assert table["max_eigen"][0] == pytest.approx(max_eigen, rel=1e-8)
    assert list(table["trace_critical_5"]) == critical


def test_seasonal_dummies_match_urca():
    # ca.jo(x, "trace", "const", K = 2, season = 4)
    table = johansen_table(cointegrated(), lags=2, deterministic="restricted_constant", seasonal=True)
    assert list(table["trace"]) == pytest.approx([42.52136177, 10.6812962, 2.965599765], rel=1e-8)


def test_no_deterministic_terms_match_statsmodels():
    theirs = coint_johansen(np.column_stack(list(cointegrated().values())), -1, 1)
    table = johansen_table(cointegrated(), lags=2, deterministic="none")
    assert list(table["trace"]) == pytest.approx(theirs.lr1)
    assert table.filter(like="max_eigen_critical").to_numpy() == pytest.approx(theirs.cvm)


@pytest.mark.parametrize("excluded", [range(0), range(50, 58)])
def test_order_one_solves_the_textbook_eigenproblem(excluded):
    """Where statsmodels' coint_johansen goes wrong."""
    values = np.column_stack(list(cointegrated().values()))
    rows = np.setdiff1d(np.arange(1, 160), excluded)
    moments = np.cov(np.column_stack([values[rows] - values[rows - 1], values[rows - 1]]).T)
    explained = moments[3:, :3] @ np.linalg.solve(moments[:3, :3], moments[:3, 3:])
    eigenvalues = linalg.eigh(explained, moments[3:, 3:], eigvals_only=True)[::-1]
    window = Window(excluded=tuple((START + row, START + row) for row in excluded))
    table = johansen_table(cointegrated(), window, lags=1)
    assert list(table["max_eigen"]) == pytest.approx(-len(rows) * np.log(1 - eigenvalues))


def test_the_chosen_rank_is_the_simulated_one():
    walks = dict(zip("abc", np.cumsum(noise(0, 160, 3) + 0.3, axis=0).T, strict=True))
    for columns, rank in ((walks, 0), (cointegrated(), 1), (stable_var(), 3)):
        assert set(johansen_table(columns)[["trace_rank", "max_eigen_rank"]].stack()) == {rank}


def test_nothing_before_the_window_is_used():
    later = {name: values[40:] for name, values in cointegrated().items()}
    windowed = johansen_table(cointegrated(), Window(start=START + 40), lags=2)
    assert list(windowed["trace"]) == pytest.approx(johansen_table(later, lags=2)["trace"])


@pytest.mark.parametrize(
    ("third", "message"),
    [
        (lambda a, b: 3 + a - 1e6 * b, "series a, b, c are collinear"),
        (lambda a, b: np.ones(160), "c never varies"),
        (lambda a, b: np.arange(160.0), "collinear"),
        (lambda a, b: a[:6] ** 2, "too few observations"),
        (lambda a, b: TimeSeries.of(Frequency.ANNUAL, range(1980, 2020), a[:40]), "c is annual"),
    ],
)
def test_systems_that_cannot_be_tested_are_refused(third, message):
    a, b = np.cumsum(noise(1, 160, 2), axis=0).T
    with pytest.raises(StudyError, match=f"diagnostics.cointegration.system: .*{message}"):
        johansen_table({"a": a, "b": b / 1e6, "c": third(a, b / 1e6)})
