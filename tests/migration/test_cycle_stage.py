"""The cycle through its study keys, its job and its back-test."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import special

from downturn.base.periods import Frequency
from downturn.credit.engine import Setting
from downturn.credit.migration import engine
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyError
from downturn.pipeline.migration_jobs import migration_jobs
from downturn.study.model import Study
from pipeline import build
from simulated_cycle import (
    AVERAGE,
    EXPOSURE,
    GRADES,
    GROUPS,
    QUARTERS,
    YEARS,
    dataset,
    draws,
    economy,
    history,
    section,
    true_shifts,
    write_files,
)

ORIGIN = 2012 * 4 + 3
LONG_RUN = {"grades": GRADES, "matrix": AVERAGE.tolist()}
PORTFOLIO = {"capital": 100, "book": {"exposure": EXPOSURE, "lgd": 0.4, "obligors": 100}}


def long_run_study(folder, later_rates=1.0):
    study = write_files(folder)
    rates = special.ndtr(-2.5 - 0.08 * economy()["growth"] + np.random.default_rng(3).normal(0, 0.05, len(QUARTERS)))
    rates[QUARTERS > ORIGIN] *= later_rates
    pd.DataFrame({"period": Frequency.QUARTERLY.labels(QUARTERS), "rate": rates}).to_csv(folder / "x.csv", index=False)
    study["sources"]["loans"] = "x.csv"
    segments = {"loans": {"rate": 'loans["rate"]', "regressors": ["growth"]}}
    return study | {"default_rate": {"segments": segments}, "migration": LONG_RUN}


def forecast(study, tables, origin=ORIGIN, with_regressors=True):
    tested = engine.backtestable(Study.model_validate(study).migration, tables, dataset())
    refit = tested.refit(Setting(dataset().known_at(origin), MacroModel.empty(origin), 8), with_regressors)
    realised = economy()["growth"][origin < QUARTERS][:8]
    return tested, refit, refit.simulator.simulate(draws(realised, 500, jump_off=origin))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"groups": {"good": ["A", "BBB"], "bad": ["BB"]}}, "leaves out CCC"),
        ({"groups": {"good": ["A", "BBB", "BB"], "bad": ["BB", "CCC"]}}, "'BB' more than once"),
        ({"groups": {"all": [*GRADES, "D"]}}, "'D', which is no grade"),
        ({"regressors": ["growth"], "search": {"candidates": {"oil": "+"}}}, "not both"),
        ({"cycle": "loans"}, "is for one long-run `matrix`"),
        ({"coefficients": {"good": {"const": 0}}}, "`coefficients` lacks bad"),
        ({"coefficients": {"good": {}, "bad": {}}}, "`covariance` lacks good, bad"),
        ({"coefficients": {"good": {}, "bad": {}}, "regressors": ["oil"]}, "fix the whole regression"),
        ({"persistence": {"good": 0.5}}, "belongs to a given model"),
    ],
)
def test_contradictory_keys_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        section(**keys)


def test_a_long_run_matrix_must_know_where_its_cycle_comes_from(tmp_path):
    study = long_run_study(tmp_path) | {"portfolio": PORTFOLIO}
    segments = study["default_rate"]["segments"]
    two = {"default_rate": {"segments": segments | {"cards": segments["loans"]}}}
    for changes, cause in [
        (two, "Set `cycle` to one of"),
        ({"migration": LONG_RUN | {"cycle": "lons"}}, "Did you mean 'loans'"),
        ({"default_rate": None, "migration": LONG_RUN | {"regressors": ["growth"]}}, "no yearly shifts"),
    ]:
        with pytest.raises(StudyError, match=cause):
            migration_jobs(Study.model_validate(study | changes))


def test_each_job_depends_only_on_its_own_keys(tmp_path):
    study = write_files(tmp_path) | {"portfolio": PORTFOLIO}

    def changed_by(changes):
        before, after = (migration_jobs(Study.model_validate(each)) for each in (study, study | changes))
        return [job.name for job, other in zip(before, after, strict=True) if job != other]

    assert changed_by({"migration": study["migration"] | {"link": "logit"}}) == ["migration_cycle"]
    assert changed_by({"portfolio": PORTFOLIO | {"capital": 90}}) == ["migration_book"]


def test_a_long_run_matrix_alone_is_estimated_and_simulated_without_a_cycle(tmp_path):
    study = {"name": "alone", "frequency": "quarterly", "migration": LONG_RUN}
    tables = build(tmp_path, study, "migration")
    assert tables["migration/shifts"].empty
    with pytest.warns(UserWarning, match="no credit cycle"):
        static = engine.simulator(
            Study.model_validate(study).migration, tables, Setting(dataset(), MacroModel.empty(0), 4)
        )
    assert static.simulate(draws([0] * 4, 2)).by_segment["default_rate"][0, :, 1] == pytest.approx(AVERAGE[:, -1])


def test_downgrade_rates_are_forecast_from_nothing_later_than_the_origin(tmp_path):
    study = write_files(tmp_path / "true")
    study["migration"] |= {"regressors": None, "search": {"candidates": {"growth": "-", "oil": "any"}}}
    tables = build(tmp_path / "true", study, "migration")
    tested, refit, outcome = forecast(study, tables)
    observed = tested.observed()["bad"].at(outcome.periods)
    bad = history().probabilities[13:15, 2:]
    assert observed == pytest.approx((bad[:, 0, 3:].sum(axis=1) + bad[:, 1, 4]) / 2)
    low, high = np.quantile(outcome.by_segment["downgrade_rate"][:, 1], [0.01, 0.99], axis=1)
    assert (low < observed).all() and (observed < high).all()
    assert set(refit.coefficients["term"]) == {"const", "growth"}
    assert not forecast(study, tables, with_regressors=False)[1].simulator.regressors

    write_files(tmp_path / "altered", true_shifts() + (np.arange(20) > 12)[:, None])
    altered = forecast(study, build(tmp_path / "altered", study, "migration"))[2]
    assert np.array_equal(altered.by_segment["downgrade_rate"], outcome.by_segment["downgrade_rate"])
    with pytest.raises(StudyError, match="such as 2011Q4"):
        forecast(study, tables, ORIGIN - 1)


def test_a_segments_yearly_rate_is_forecast_from_nothing_later_than_the_origin(tmp_path):
    outcomes = []
    for later_rates in (3.0, 1.0):
        folder = tmp_path / str(later_rates)
        study = long_run_study(folder, later_rates) | {"backtest": {"origins": ["2012Q4"], "horizon": 8}}
        forecasts = build(folder, study, "backtest")["backtest/forecasts"]
        outcomes.append(forecasts.query("engine == 'migration' and model == 'fitted'"))
    assert list(outcomes[0]["mean"]) == list(outcomes[1]["mean"])
    assert list(outcomes[1]["mean"]) == pytest.approx(list(outcomes[1]["observed"]), rel=0.2)


def test_a_recession_runs_from_the_study_file_to_the_stress_tables(tmp_path):
    study = write_files(tmp_path) | {
        "portfolio": PORTFOLIO,
        "scenarios": {"recession": {"paths": {"growth": [-4] * 8}}},
        "simulation": {"horizon": 8, "draws": 1000},
    }
    tables = build(tmp_path, study, "stress")
    closing = "period == '2021Q4' and measure == 'capital_ratio'"
    ratio = tables["stress/summary"].query(f"{closing} and statistic == 'mean'").set_index("scenario")["value"]
    fall = tables["stress/capital_fall"].query(closing).set_index("scenario")
    assert ratio["recession"] < ratio["baseline"] - 0.02
    assert dict(fall["opening"] - fall["fall"]) == pytest.approx(dict(ratio), abs=1e-6)
    rows = tables["stress/implied_matrices"].groupby(["scenario", "period", "from"])["probability"].sum()
    assert list(rows) == pytest.approx([1] * 2 * 2 * 5)


@pytest.mark.parametrize(("default_cycle", "warned"), [(1, False), (-1, True)])
def test_shifts_that_miss_the_default_rates_are_warned_of(tmp_path, default_cycle, warned):
    matrices = history().probabilities
    pds = history(default_cycle * true_shifts()).probabilities[..., -1]
    # The worst grade's row would follow its own defaults, so it keeps its average PD where they run backwards.
    pds[:, -1] = AVERAGE[-1, -1] if warned else pds[:, -1]
    matrices[..., :-1] *= ((1 - pds) / (1 - matrices[..., -1]))[..., None]
    matrices[..., -1] = pds
    issuers = np.array([1000, 5000, 50_000, 100])
    table = pd.DataFrame(matrices.reshape(-1, 5), columns=[*GRADES, "D"])
    table = table.assign(year=np.repeat(YEARS, 4), grade=GRADES * len(YEARS), n=np.tile(issuers, len(YEARS)))
    table.to_csv(tmp_path / "m.csv", index=False)
    migration = {"grades": GRADES, "groups": GROUPS, "matrices": {"path": "m.csv", "from": "grade", "count": "n"}}
    tables = build(tmp_path, {"name": "fit", "frequency": "annual", "migration": migration}, "migration")
    fit = tables["migration/default_fit"]
    assert list(fit["default_rate"]) == pytest.approx(pds @ issuers / issuers.sum())
    assert list(fit["unshifted"]) == pytest.approx([fit["default_rate"].mean()] * len(YEARS))
    assert np.allclose(fit["shifted"], fit["default_rate"], atol=0.003) != warned
    assert any("miss the yearly default rates" in str(message) for message in tables["warnings"]["message"]) == warned
