import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from downturn.credit.migration.scores.discrimination import ROC_POINTS, auc, hit_rates
from downturn.credit.migration.scores.formulas import MODELS
from downturn.errors import StudyError
from downturn.pipeline.runner import recorded_warnings
from downturn.pipeline.stages import migration_scores
from downturn.pipeline.task import Task

FIRM = {
    "total_assets": 200.0,
    "total_liabilities": 120.0,
    "current_assets": 80.0,
    "current_liabilities": 50.0,
    "net_income": 6.0,
    "funds_from_operations": 15.0,
    "retained_earnings": 40.0,
    "ebit": 12.0,
    "market_equity": 180.0,
    "index_market_value": 1e6,
    "cash": 9.0,
    "price": 8.0,
    "net_income_average": 0.005,
    "excess_return_average": -0.01,
    "volatility": 0.4,
}
DERIVED = {"last_income": 4.0, "price_index": 1.0, "age": 1.0, "book_equity": 80.0, "price_cap": 13.0}


def log_odds(score, **changes):
    inputs = {name: np.array([value]) for name, value in (FIRM | DERIVED | changes).items()}
    return MODELS[score].apply(inputs)[0][0]


def accounts(**changes):
    """One firm in two years."""
    rows = [FIRM | {"firm": "x", "year": 2000, "net_income": 4.0}, FIRM | {"firm": "x", "year": 2001} | changes]
    return pd.DataFrame(rows)


def scored(folder, firms, others=None, **keys):
    files = {"f.csv": firms} | (others or {})
    for name, frame in files.items():
        frame.to_csv(folder / name, index=False)
    task = Task({"firms": {"path": "f.csv"} | keys}, {}, {name: folder / name for name in files})
    with recorded_warnings() as warned:
        tables = migration_scores.run(task)
    return {name.removeprefix("migration/"): table for name, table in tables.items()} | {"warnings": " ".join(warned)}


@pytest.mark.parametrize(
    ("score", "by_hand"),
    [
        ("ohlson", -1.32 - 2.156415 + 3.618 - 0.2145 + 0.047313 - 0.0711 - 0.22875 - 0.1042),
        ("altman_rijken", -(7.72 + 0.116035 + 0.223370 + 1.883323 - 4.604290 + 0.183)),
        ("chs", -8.87 - 0.1006 + 0.64 - 0.0681 + 0.0788 + 0.62 + 0.043113 + 0.14 - 0.187150),
    ],
)
def test_each_score_term_by_term(tmp_path, score, by_hand):
    row = scored(tmp_path, accounts(), score=score)["scores"].iloc[1]
    assert row["log_odds"] == pytest.approx(by_hand, abs=1e-5)
    assert row["pd"] == pytest.approx(expit(by_hand), rel=1e-4)


SAFER = {
    "ohlson": ["total_assets", "current_assets", "net_income", "funds_from_operations"],
    "altman_rijken": ["retained_earnings", "ebit", "market_equity", "age"],
    "chs": ["net_income_average", "cash", "excess_return_average", "price", "book_equity"],
}
RISKIER = {
    "ohlson": ["total_liabilities", "current_liabilities", "price_index"],
    "altman_rijken": ["total_liabilities", "index_market_value"],
    "chs": ["total_liabilities", "volatility"],
}


@pytest.mark.parametrize("score", MODELS)
def test_every_score_moves_the_right_way(score):
    for names, sign in ((SAFER[score], -1), (RISKIER[score], 1)):
        for name in names:
            assert np.sign(log_odds(score, **{name: (FIRM | DERIVED)[name] + 1}) - log_odds(score)) == sign, name


def test_ohlsons_dummies_and_the_price_cap():
    just_above, just_below = (log_odds("ohlson", total_liabilities=200 + step) for step in (1e-7, -1e-7))
    assert just_above - just_below == pytest.approx(-1.72)
    two_losses, one_loss = (log_odds("ohlson", net_income=-5, last_income=before) for before in (-1e-9, 1e-9))
    assert two_losses - one_loss == pytest.approx(0.285)
    assert np.isfinite(log_odds("ohlson", net_income=0, last_income=0))
    assert log_odds("chs", price=13) == log_odds("chs", price=500)


@pytest.mark.parametrize(
    ("score", "changes", "reason"),
    [
        ("ohlson", {"total_assets": 0}, "total_assets is zero or negative"),
        ("ohlson", {"current_assets": 0}, "current_assets is zero"),
        ("ohlson", {"net_income": np.nan}, "net_income is missing"),
        ("ohlson", {"year": 2002}, "no net_income for the year before"),
        ("altman_rijken", {"ebit": 200}, "ebit is not below total_assets"),
        ("chs", {"total_assets": 50}, "adjusted book_equity is zero or negative"),
    ],
)
def test_unscored_firm_years_are_counted_by_reason(tmp_path, score, changes, reason):
    tables = scored(tmp_path, pd.concat([accounts(**changes), accounts().assign(firm="y")]), score=score)
    row = tables["scores"].iloc[1]
    assert (row["reason"], np.isnan(row["pd"])) == (reason, True)
    assert tables["unscored"].set_index("reason")["firm_years"][reason] == (tables["scores"]["reason"] == reason).sum()
    assert reason in tables["warnings"]


def test_inputs_come_from_loose_names_formulas_and_dates(tmp_path):
    firms = accounts().rename(columns={"total_assets": "Total Assets", "current_assets": "CA (m)"})
    firms = firms.assign(
        year=["2000-03-31", "2001-06-30"], dep=firms.pop("funds_from_operations") - firms["net_income"]
    )
    columns = {"current_assets": "CA (m)", "funds_from_operations": 'net_income + firms["dep"]'}
    scores = scored(tmp_path, firms[::-1], score="ohlson", columns=columns)["scores"]
    assert scores["period"].tolist() == ["2000", "2001"]
    assert scores["log_odds"][1] == pytest.approx(log_odds("ohlson"))


def test_chs_averages_are_built_from_quarters_and_months(tmp_path):
    random, decay = np.random.default_rng(3), 2 ** (-1 / 3)
    income, stock, index = random.normal(2, 1, 4), random.normal(0, 0.1, 12), random.normal(0, 0.03, 12)
    quarters = {"period": [f"2001Q{q}" for q in range(1, 5)], "net_income": income}
    months = {"period": pd.date_range("2000-12", periods=13, freq="ME"), "close": np.cumprod([1, *(1 + stock)])}
    others = {
        "q.csv": pd.DataFrame({"firm": "x", "market_equity": 180, "total_liabilities": 120} | quarters),
        "m.csv": pd.DataFrame({"firm": "x", "index_return": [0, *index]} | months),
    }
    built = {
        "net_income_average": (1 - decay**3) / (1 - decay**12) * np.polyval(income / 300, decay**3),
        "excess_return_average": (1 - decay) / (1 - decay**12) * np.polyval(np.log((1 + stock) / (1 + index)), decay),
        "volatility": np.sqrt(12 / 11 * np.sum(stock**2)),
    }
    market = {"path": "m.csv", "columns": {"stock_return": "growth(close)"}}
    firms = accounts().drop(columns=list(built))
    scores = scored(tmp_path, firms, others, score="chs", quarterly="q.csv", market=market)["scores"]
    assert scores["log_odds"][1] == pytest.approx(log_odds("chs", **built))
    assert scores["reason"][0] == "net_income_average is missing"


def test_volatility_from_daily_returns_looks_back_three_months(tmp_path):
    days = pd.bdate_range("2001-01-01", "2001-12-31")
    returns = np.random.default_rng(4).normal(0, 0.02, len(days))
    market = pd.DataFrame({"firm": "x", "period": days, "stock_return": returns, "index_return": returns})
    recent = returns[days >= "2001-10-01"]
    expected = log_odds("chs", excess_return_average=0, volatility=np.sqrt(252 * recent @ recent / (len(recent) - 1)))
    scores = scored(tmp_path, accounts(), {"m.csv": market}, score="chs", market="m.csv")["scores"]
    assert scores["log_odds"][1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("firms", "keys", "message"),
    [
        (accounts(year=2000), {"score": "ohlson"}, "row 3: duplicate firm-year. x in 2000 is also in row 2"),
        (accounts(firm=""), {"score": "ohlson"}, "row 3: 'firm' is empty"),
        (accounts().drop(columns=["ebit", "retained_earnings"]), {"score": "altman_rijken"}, "retained_earnings, ebit"),
        (accounts(total_assets=0), {"score": "ohlson"}, "no firm-year .* total_assets is zero or negative"),
        (accounts(), {"pd": "price"}, "row 2: the PD is 8.*price / 100"),
        (accounts(), {"pd": "hp_trend(price)"}, "does not apply to firms' columns"),
        (accounts(), {"pd": "volatility", "defaults_next_period": "cash"}, "row 2: 'cash' is '9"),
        (accounts().assign(d=0), {"pd": "volatility", "defaults_next_period": "d"}, "marks no default"),
        (accounts(cash=-1), {"pd": "volatility", "exposure": "cash"}, "row 3: the exposure"),
    ],
)
def test_bad_firms_stop_with_the_cause(tmp_path, firms, keys, message):
    with pytest.raises(StudyError, match=message):
        scored(tmp_path, firms, **keys)


def test_flags_may_be_words(tmp_path):
    firms = accounts(volatility=0.5).assign(failed=["no", "Yes"])
    summary = scored(tmp_path, firms, pd="volatility", defaults_next_period="failed")["score_summary"].iloc[0]
    assert summary[["defaults", "auc", "mean_pd"]].tolist() == [1, 1, 0.45]


def test_the_auc_counts_pairs_and_is_the_area_under_the_curve():
    random = np.random.default_rng(5)
    defaulters, survivors = random.normal(1, 1, 60).round(1), random.normal(0, 1, 500).round(1)
    wins = (np.sign(defaulters[:, None] - survivors) + 1) / 2
    area, std_error = auc(defaulters, survivors)
    assert area == pytest.approx(wins.mean())
    assert std_error**2 == pytest.approx(wins.mean(axis=1).var(ddof=1) / 60 + wins.mean(axis=0).var(ddof=1) / 500)
    assert np.trapezoid(hit_rates(defaulters, survivors), ROC_POINTS) == pytest.approx(area, abs=0.002)
