"""`use`, and the preset, as the study file gives them."""

import pytest
from pydantic import ValidationError

from downturn.cli.check import check_study
from downturn.errors import StudyError
from downturn.study.model import Study
from pipeline import build, write_study
from small_study import PORTFOLIO_VIEW, simulated_data, small_study, write_data

OTHER = {"other": {"seasonal": True}}
GROWTH = {"series": {"gdp": '400 * log_growth(macro["gdp"])', "jobs": 'macro["jobs"]', "crash": 'dummy("2009")'}}


def section_of(engine, study=None, **keys):
    given = small_study(portfolio_view=PORTFOLIO_VIEW, **study or {})
    return getattr(Study.model_validate(given | {engine: given[engine] | keys}), engine)


def weights(section):
    return {variant.name: variant.weight for variant in section.variants()}


@pytest.mark.parametrize("engine", ["default_rate", "portfolio_view"])
@pytest.mark.parametrize(
    ("use", "expected"),
    [
        (None, {"main": 1, "other": 0}),
        (["other"], {"other": 1, "main": 0}),
        (["other", "main"], {"main": 0.5, "other": 0.5}),
        ({"main": 1, "other": 3}, {"other": 0.75, "main": 0.25}),
        ([{"main": 3}, "other"], {"main": 0.75, "other": 0.25}),
    ],
)
def test_the_forms_of_use(engine, use, expected):
    assert list(weights(section_of(engine, specifications=OTHER, use=use)).items()) == list(expected.items())


@pytest.mark.parametrize("engine", ["default_rate", "portfolio_view"])
@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"use": ["main", "othr"]}, "no specification 'othr'. Did you mean 'other'"),
        ({"use": ["main", "main"]}, "listed twice"),
        ({"use": []}, "at least one"),
        ({"use": {"main": 0}}, "greater than 0"),
        ({"specifications": {"main": {}}}, "another name"),
        ({"output_growth": "gdp"}, "serves the preset alone"),
        ({"preset": "robust", "use": "output"}, "no series of GDP growth was found"),
    ],
)
def test_mistakes(engine, keys, told):
    with pytest.raises(ValidationError, match=told):
        section_of(engine, **{"specifications": OTHER} | keys)


def test_segments_with_their_own_weights_each_get_them():
    own = {"firms": {"main": 3, "other": 1}, "cards": {"other": 3, "main": 2}}
    segments = {name: {"rate": "gdp", "use": use} for name, use in own.items()}
    variants = section_of("default_rate", specifications=OTHER, segments=segments).variants()
    shares = {name: sum(one.weight for one in variants if one.choices[name] == "main") for name in own}
    assert shares == pytest.approx({"firms": 0.75, "cards": 0.4})
    assert len({one.name for one in variants}) == len(variants) == 4


def test_the_preset_mixes_three_equations_and_keeps_dummies_in_all():
    segments = {"firms": {"rate": 'credit["npl"]', "regressors": ["jobs", "crash"]}}
    section = section_of("portfolio_view", GROWTH, preset="robust", segments=segments, own_lags=4)
    assert weights(section) == {"main": 0.5, "output": 0.25, "plain": 0.25}
    main, plain, output = (section.equation("firms", name) for name in ("main", "plain", "output"))
    assert (main.transform, main.own_lags, main.calibration_horizon, main.shrinkage) == ("logit", (1, 2, 3, 4), 8, True)
    assert (plain.transform, plain.own_lags, plain.regressors) == ("logit_change", (1,), ("jobs", "crash"))
    assert output.regressors == ("gdp", "crash") and output.pooled and not output.macro_correlation
    assert weights(section_of("default_rate", GROWTH, preset="robust")) == {"main": 0.5, "output": 0.25, "static": 0.25}


@pytest.mark.parametrize(
    "gdp", ['macro["gdp"]', 'log(macro["gdp"])', 'diff(hp_gap(macro["gdp"]))', 'diff(macro["loans"] / macro["gdp"])']
)
def test_only_a_growth_rate_is_taken_for_gdp_growth(gdp):
    study = {"series": GROWTH["series"] | {"gdp": gdp}}
    assert weights(section_of("portfolio_view", study, preset="robust")) == {"main": 0.5, "plain": 0.5}
    assert "output" in weights(section_of("portfolio_view", study, preset="robust", output_growth="diff(gdp)"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("gdp_growth", 'log_growth(splice(macro["gdp"], macro["revised"]))'),
        ("real_gdp_growth", 'growth(macro["nominal"] / macro["deflator"])'),
        ("croissance", 'growth(macro["PIB"])'),
        ("dy", 'growth(macro["Gross domestic product, chain linked"])'),
    ],
)
def test_gdp_growth_is_found_when_spliced_deflated_or_in_another_language(name, text):
    study = {"series": small_study()["series"] | {name: text}, "macro": {"variables": ["gdp", name]}}
    assert section_of("portfolio_view", study, preset="robust").output_growth == name


@pytest.mark.parametrize(
    ("keys", "dummy", "in_changes", "corrects"),
    [
        ({"transform": "logit"}, "step", "diff(step)", "auto"),
        ({"transform": "logit_change"}, 'dummy("..2021")', 'diff(dummy("..2021"))', "auto"),
        ({"transform": "logit_change"}, "diff(step)", "diff(step)", False),
        ({"transform": "logit_change", "error_correction": True}, "diff(step)", "diff(step)", True),
        ({"transform": "logit_change", "error_correction": False}, "step", "step", False),
        ({"transform": "annual_log_growth"}, "diff(step, 4)", "diff(step)", False),
    ],
)
def test_a_break_in_level_is_no_drift_in_the_presets_equations(keys, dummy, in_changes, corrects):
    study = {"series": GROWTH["series"] | {"step": 'dummy("2022Q1..")'}}
    segments = {"firms": {"rate": 'credit["npl"]', "regressors": [dummy], "search": {"candidates": {"jobs": "+"}}}}
    section = section_of("portfolio_view", study, preset="robust", segments=segments, **keys)
    main, plain, output = (section.equation("firms", name) for name in ("main", "plain", "output"))
    assert (main.regressors, main.error_correction) == ((dummy,), corrects)
    assert (plain.regressors, plain.search, output.regressors) == ((in_changes,), main.search, ("gdp", in_changes))
    assert section_of("portfolio_view", study, **section.settings()) == section


def test_keys_beside_the_preset_win():
    section = section_of("portfolio_view", GROWTH, preset="robust", shrinkage=False, pooled=False, use=["plain"])
    assert weights(section) == {"plain": 1, "main": 0, "output": 0}
    assert not section.equation("firms", "main").shrinkage and not section.equation("firms", "plain").pooled
    study = small_study()
    study["default_rate"]["preset"] = "robust"
    for simulation, uncertain in ((None, True), ({"draws": 500}, True), ({"parameter_uncertainty": False}, False)):
        loaded = Study.model_validate(study | {"simulation": simulation})
        assert loaded.simulation_or_default.parameter_uncertainty is uncertain
        assert Study.model_validate(loaded.settings()).default_rate == loaded.default_rate


@pytest.mark.slow
def test_the_preset_runs_on_one_segment_and_fourteen_quarters(tmp_path):
    """The data starts there too, so the seasons leave no room for two years of growth, nor for error correction."""
    write_data(tmp_path)
    keys = {"preset": "robust", "output_growth": "gdp", "seasonal": True, "regressors": ["gdp", "jobs_change"]}
    study = small_study(
        sample={"end": "1997Q2"},
        default_rate=keys | {"segments": {"firms": {"rate": 'credit["firms"]'}}},
        portfolio_view=keys | {"segments": {"firms": {"rate": 'credit["npl"]'}}, "own_lags": 1},
        portfolio=None,
        simulation={"horizon": 8, "draws": 500},
        backtest={"origins": ["1997Q2"], "horizon": 8, "draws": 500},
    )
    results = build(tmp_path, study)
    used = results["stress/model_risk"].query("scenario == 'slump'").set_index(["engine", "specification"])["weight"]
    assert used["default_rate"].to_dict() == pytest.approx({"main": 2 / 3, "static": 1 / 3, "output": 0})
    assert used["portfolio_view"].to_dict() == {"main": 0.5, "plain": 0.25, "output": 0.25}
    assert (results["backtest/scores"].query("model == 'fitted'")["coverage_90"] >= 0.75).all()


@pytest.mark.slow
def test_the_presets_own_regressor_does_not_stop_at_a_hole_before_the_jump_off(tmp_path):
    macro = simulated_data()[0]
    macro.loc[macro["period"] == "2022Q2", "gdp"] = None
    write_data(tmp_path, macro=macro)
    study = small_study(sample={"missing": ["2022Q2"]}, simulation={"horizon": 4, "draws": 200})
    study["default_rate"] |= {"preset": "robust", "output_growth": "gdp"}
    check_study(write_study(tmp_path, study))
    built = build(tmp_path, study | {"backtest": {"origins": ["2021Q4", "2022Q4"], "horizon": 1, "draws": 100}})
    rows = built["stress/model_risk"].query("scenario == 'slump'").set_index("specification")
    assert rows["weight"].to_dict() == pytest.approx({"main": 2 / 3, "static": 1 / 3, "output": 0})
    assert "2022Q2" in rows["problem"]["output"]
    assert set(built["backtest/forecasts"]["origin"]) == {"2021Q4", "2022Q4"}
    study["default_rate"]["output_growth"] = 'credit["npl"]'
    with pytest.raises(StudyError, match=r"default_rate\.output_growth: .* cannot be projected"):
        check_study(write_study(tmp_path, study))
