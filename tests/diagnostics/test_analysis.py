import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats
from statsmodels.tsa import stattools

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import Origin, TimeSeries
from downturn.data.diagnostics.analysis import diagnose
from downturn.errors import StudyError
from downturn.study.diagnostics import Diagnostics
from simulated_macro import START, arma, cointegrated, dataset_of, noise, stable_var


def tables_of(columns, window=None, definitions=None, **section):
    dataset = dataset_of(columns, window, definitions)
    tables = diagnose(Diagnostics(**section), dataset, [*columns, *(definitions or {})])
    return {name.removeprefix("diagnostics/"): table.set_index("series") for name, table in tables.items()}


def test_descriptive_statistics_match_scipy_on_the_sample():
    values = np.exp(noise(0, 160))
    window = Window(START + 10, START + 149, ((START + 20, START + 29),))
    row = tables_of({"x": values}, window)["descriptive"].loc["x"]
    used = np.r_[values[10:20], values[30:150]]
    assert (row["start"], row["end"], row["observations"]) == ("1982Q3", "2017Q2", 130)
    expected = [stats.tstd(used), stats.skew(used), stats.kurtosis(used, fisher=False), *stats.jarque_bera(used)]
    assert list(row[["sd", "skewness", "kurtosis", "jarque_bera", "p_value"]]) == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_correlations_match_scipy_over_shared_periods():
    a, b, _ = stable_var().values()
    row = tables_of({"a": a, "b": b[:90]})["correlations"].set_index("other", append=True).loc["a", "b"]
    assert list(row) == pytest.approx([*stats.pearsonr(a[:90], b[:90]), 90], rel=1e-8)


@pytest.mark.filterwarnings("ignore")
def test_p_values_match_statsmodels():
    values = arma([0.85], [], seed=11)
    levels = tables_of({"x": values}, lags=2)["stationarity"].query("differences == 0").set_index("test")
    theirs = tuple(stattools.adfuller(values, 2, autolag=None))
    assert (levels["p_value"]["adf"], levels["critical_10"]["adf"]) == pytest.approx((theirs[1], theirs[4]["10%"]))
    assert levels["p_value"]["kpss"] == pytest.approx(tuple(stattools.kpss(values, nlags=2))[1])


def test_kpss_p_values_beyond_the_table_are_shown_as_bounds():
    table = tables_of({"x": cointegrated()["b"]})["stationarity"].query("test == 'kpss'").set_index("differences")
    assert list(table.loc[0, ["p_value_bound", "p_value"]]) == ["<", 0.01]
    assert list(table.loc[2, ["p_value_bound", "p_value"]]) == [">", 0.1]


def test_orders_of_integration_are_recovered():
    shocks = noise(0, 160)
    tables = tables_of({"level": shocks, "walk": shocks.cumsum(), "twice": shocks.cumsum().cumsum()})
    assert list(tables["integration"]["verdict"]) == ["I(0)", "I(1)", "I(2)"]
    assert len(tables["stationarity"].groupby(["series", "test", "differences"])) == len(tables["stationarity"]) == 18


def test_disagreement_is_admitted_and_a_trend_resolves_it():
    columns = {"x": noise(1, 160) + np.arange(160) / 100}
    row = tables_of(columns, lags=1)["integration"].loc["x"]
    assert (row["verdict"], row["note"]) == ("tests disagree", "ADF finds I(0) and KPSS finds I(1).")
    assert row.isna()["order"]
    tables = tables_of(columns, lags=1, deterministic={"x": "trend"})
    assert tables["integration"]["verdict"]["x"] == "I(0)"
    assert list(tables["stationarity"]["deterministic"]) == ["trend"] * 2 + ["constant"] * 4


def test_series_without_a_meaningful_test_get_a_reason():
    ends = TimeSeries.of(Frequency.ANNUAL, [1980, 1981, 1982, 1983, 1984], [0.1, 0.2, 0.3, 0.4, 0.5])
    columns = {"ends": ends, "flat": np.full(40, 0.1), "switch": np.repeat([0.0, 1.0], 20)}
    tables = tables_of(columns, definitions={"line": "interpolate(ends)", "crisis": 'dummy("1985")'})
    assert tables["stationarity"].empty
    reasons = {"ends": "5 observations", "flat": "constant", "switch": "dummy", "line": "straight", "crisis": "dummy"}
    for name, reason in reasons.items():
        assert reason in tables["integration"]["note"][name]


def test_mostly_interpolated_series_carry_a_caution():
    series = TimeSeries.of(Frequency.QUARTERLY, START + np.arange(80), noise(0, 80), Origin.INTERPOLATED)
    assert "interpolated" in tables_of({"x": series})["integration"]["note"]["x"]


@pytest.mark.parametrize(
    ("frequency", "first", "expected"),
    [
        (Frequency.MONTHLY, 1980 * 12, ("1982-07", "1999-09", 204)),
        (Frequency.ANNUAL, 1980, ("1983", "1998", 15)),
        (Frequency.DAILY, 722815, ("1982-07-01", "1999-09-30", 6211)),
    ],
)
def test_other_frequencies_are_tested_at_their_own(frequency, first, expected):
    count = 25 * frequency.per_year
    series = TimeSeries.of(frequency, first + np.arange(count), noise(0, count))
    tables = tables_of({"x": series}, Window(START + 10, START + 78, ((START + 40, START + 40),)), lags=0)
    assert tuple(tables["descriptive"].loc["x", ["start", "end", "observations"]]) == expected
    assert tables["stationarity"]["observations"].max() == expected[2]


def test_a_hole_is_named_unless_it_is_excluded():
    values = np.where(np.arange(160) == 41, np.nan, noise(0, 160))
    holed = tables_of({"x": values})
    assert "no value in 1990Q2" in holed["integration"]["note"].iloc[0]
    tables = tables_of({"x": values}, Window(excluded=((START + 41, START + 41),)))
    assert "no value" not in tables["integration"]["note"].iloc[0]
    assert holed["stationarity"].equals(tables["stationarity"])
    assert np.isfinite(tables["stationarity"]["statistic"]).sum() == 6


def test_terms_for_an_unknown_series_are_refused():
    with pytest.raises(StudyError, match="Did you mean 'gdp'"):
        tables_of({"gdp": noise(0, 40)}, deterministic={"gpd": "trend"})


@pytest.mark.parametrize(
    ("section", "message"),
    [({"lags": -1}, "or auto"), ({"significance": 0.2}, "0.01, 0.05"), ({"series": ["x", "x"]}, "twice")],
)
def test_bad_settings_get_one_message(section, message):
    with pytest.raises(ValidationError, match=message) as caught:
        Diagnostics(**section)
    assert caught.value.error_count() == 1
