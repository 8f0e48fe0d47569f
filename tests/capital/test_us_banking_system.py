"""The default study against what US banks reported. data/README.md quotes these figures."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from pipeline import build

pytestmark = pytest.mark.slow
CHECKOUT = Path(__file__).parents[2]


def default_study():
    text = (CHECKOUT / "config" / "config.yaml").read_text(encoding="utf-8")
    study = yaml.safe_load(text.replace("../data", (CHECKOUT / "data").as_posix()))
    del study["backtest"]
    study["simulation"]["draws"] = 4096
    study["scenarios"] = {"recession": study["scenarios"]["recession"]}
    return study


def reported(name):
    return pd.read_csv(CHECKOUT / "data" / f"{name}.csv", index_col="period")[name] / 100


def loss_rates(built):
    headline = built["stress/headline"].set_index(["scenario", "engine"])
    return headline["loss"] / headline["exposure"]


@pytest.fixture(scope="module")
def from_2019(tmp_path_factory):
    return build(tmp_path_factory.mktemp("us"), default_study(), "stress")


def test_the_first_year_of_the_baseline_is_an_ordinary_one(from_2019):
    year = from_2019["stress/accounts"].query("scenario == 'baseline' and period <= '2020Q4'").groupby("engine")
    loans = 100 * reported("loans")["2019-12"]
    assert (year["loss"].sum() / loans).to_numpy() == pytest.approx(reported("uslstl")["2019Q4"], rel=0.25)
    profit = year["pre_tax"].sum() - year["tax"].sum()
    assert (profit / (loans / 0.56)).between(*reported("usroa")["2011Q4":"2019Q4"].quantile([0, 1])).all()
    assert year["capital_ratio"].last().to_numpy() == pytest.approx(0.13, abs=0.003)


def test_the_engines_agree_on_the_recession_within_a_factor(from_2019):
    losses = loss_rates(from_2019)
    assert losses["recession"].max() < 1.6 * losses["recession"].min()
    assert (losses["recession"] > 1.4 * losses["baseline"]).all()


def test_from_2007_the_engines_lie_around_what_was_charged_off(tmp_path):
    study = default_study()
    study["sample"]["end"] = "2007Q4"
    study["portfolio"] |= {"other_rwa": 0, "leverage_exposure": 20_000}
    unemployment = 100 * reported("unrate")["2008-01":"2010-12"].to_numpy().reshape(12, 3).mean(axis=1)
    study["scenarios"] = {"crisis": {"paths": {"unemployment": unemployment.tolist()}}}
    losses = loss_rates(build(tmp_path, study, "stress"))["crisis"]
    charged_off = reported("uslstl")[["2008Q4", "2009Q4", "2010Q4"]].sum()
    assert charged_off == pytest.approx(0.067, abs=5e-4)
    quoted = {"default_rate": 0.046, "migration": 0.053, "portfolio_view": 0.12}
    assert losses.to_dict() == pytest.approx(quoted, rel=0.08)
    assert charged_off / 2 < losses.min() < charged_off < losses.max() < 2 * charged_off
