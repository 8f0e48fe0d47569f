"""Data and studies that cannot be fitted stop with their cause, before any fit."""

import numpy as np
import pytest
from pydantic import ValidationError

from downturn.credit.default_rate.model import Estimator
from downturn.errors import StudyError
from pipeline import build
from simulated_defaults import analysed, counted, section, simulate

SAMPLE = simulate(1, rho=[0.02, 0.02, 0.02])
DEFAULTS, OBLIGORS, RATES = SAMPLE.defaults[0], SAMPLE.obligors[0], SAMPLE.probabilities[0]
RATE = {"segments": {"a": {"rate": "r0"}}}
GIVEN = {"const": -2, "gdp": -0.1, "rho": 0.02}


def in_2001(values, value):
    return np.where(np.arange(60) // 4 == 1, value, values)


BAD_DATA = {
    "no defaults": ({}, {"d0": 0 * DEFAULTS}, "no defaults at all in 2000Q1.*2014Q4"),
    "all or nothing": ({}, {"d0": in_2001(0 * DEFAULTS, 5000)}, "either none or all"),
    "separation by a dummy": (
        {"regressors": ["gdp", 'dummy("2001Q1..2001Q4")']},
        {"d0": in_2001(DEFAULTS, 0)},
        r"separation: dummy\(.*\) singles out 2001Q1.*2001Q4, with no defaults",
    ),
    "separation by the base season": (
        {"seasonal": True},
        {"d0": DEFAULTS * (np.arange(60) % 4 > 0)},
        "separation: season_2, season_3, season_4",
    ),
    "defaults above obligors": ({}, {"d0": in_2001(DEFAULTS, 5001)}, r"d0 exceed .* n0 in 2001Q1.*\(5001 of 5000\)"),
    "negative defaults": ({}, {"d0": in_2001(DEFAULTS, -1)}, "d0 are negative in 2001Q1"),
    "no obligors": ({}, {"d0": in_2001(DEFAULTS, 0), "n0": in_2001(OBLIGORS, 0)}, "no obligors in 2001Q1"),
    "a hole in the counts": ({}, {"d0": in_2001(DEFAULTS, np.nan)}, "d0.*2001Q1"),
    "a hole in a regressor": ({}, {"gdp": in_2001(SAMPLE.gdp, np.nan)}, "gdp.*2001Q1"),
    "percent": (RATE, {"r0": 100 * RATES}, r"r0 is outside \(0, 1\).*divide it by 100"),
    "a rate of zero": (RATE, {"r0": in_2001(RATES, 0)}, r"r0 is outside \(0, 1\) in 2001Q1.*sample.exclude"),
    "a constant rate": (RATE, {"r0": np.full(60, 0.01)}, "the rate never varies"),
    "a rate that explains itself": (RATE | {"regressors": ["probit(r0)"]}, {}, "exact function of its regressors"),
    "collinear": ({"regressors": ["gdp", "r1", "1e6 * gdp + 3"]}, {}, r"gdp, 1e6 \* gdp \+ 3 are collinear"),
    "a dummy outside the sample": ({"regressors": ['dummy("1990Q1")']}, {}, "1990Q1.* never varies"),
    "too few observations": ({"sample": {"end": "2001Q1"}}, {}, "too few observations: 5 for 3 parameters"),
    "a bad variant": ({"specifications": {"x": {"regressors": ["n0"]}}}, {}, r"\(specification x\): n0 never varies"),
    "a hopeless search": ({"regressors": [], "search": {"candidates": {"n0": "+"}}}, {}, "n0 never varies"),
    "a fifth quarter": ({"segments": {"a": {"coefficients": GIVEN | {"season_5": 1}}}}, {}, "has no season_5"),
    "an unknown term": ({"segments": {"a": {"coefficients": GIVEN | {"oil": 1}}}}, {}, "no series defines oil"),
}


@pytest.mark.parametrize("case", BAD_DATA)
def test_bad_data_is_named_with_its_segment(case):
    keys, series, cause = BAD_DATA[case]
    with pytest.raises(StudyError, match=f"^default_rate.segments.a.*{cause}"):
        Estimator(SAMPLE.dataset(**series)).check(section(**keys))


@pytest.mark.parametrize(
    ("segments", "cause"),
    [
        ({"a": counted(0, sample={"end": "2006Q4"}), "b": counted(1, sample={"start": "2006Q3"})}, "share 2 periods"),
        ({"a": {"rate": "r0"}, "b": {"rate": "r0"}}, "a, b are copies"),
    ],
)
def test_factors_that_cannot_be_correlated_are_named(segments, cause):
    with pytest.raises(StudyError, match=f"default_rate.factors: .*{cause}"):
        Estimator(SAMPLE.dataset()).check(section(segments, factors="correlated"))


def test_impossible_correlations_are_refused():
    model = section({name: counted(at) for at, name in enumerate("abc")}, factor_correlation=-0.8)
    with pytest.raises(StudyError, match="no factors can have all these correlations"):
        Estimator(SAMPLE.dataset()).check(model)


def test_every_bad_segment_is_named_at_once():
    with pytest.raises(StudyError) as caught:
        Estimator(SAMPLE.dataset()).check(section({"a": {"rate": "100 * r0"}, "b": counted(1, obligors="r1")}))
    assert [line.split(":")[0][-1] for line in str(caught.value).splitlines()] == ["a", "b"]


def test_values_in_the_wrong_unit_that_could_be_right_are_warned_of():
    assert "If it is in percent" in analysed(section(**RATE), SAMPLE.dataset(r0=0.4 + RATES))[1]
    assert "If it is in percent" in analysed(section(**RATE), SAMPLE.dataset(r0=10 * RATES))[1]
    assert "percent" not in analysed(section(**RATE), SAMPLE.dataset(r0=RATES))[1]
    assert "all below one" in analysed(section(), SAMPLE.dataset(d0=RATES))[1]


def test_a_dummy_over_periods_with_one_default_is_no_separation():
    defaults = in_2001(DEFAULTS, 0) + (np.arange(60) == 5)
    tables, _ = analysed(section(regressors=['dummy("2001Q1..2001Q4")']), SAMPLE.dataset(d0=defaults))
    assert tables["fitted"]["fitted"].iloc[5] == pytest.approx(1 / 20_000, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"segments": {"a": {"defaults": "d0"}}}, "`defaults` and `obligors` go together"),
        ({"segments": {"a": counted(rate="r0")}}, "but not both"),
        ({"segments": {"a": {}}}, "a `rate`, or `coefficients`"),
        ({"segments": {"joint": counted()}}, "names the joint fit"),
        ({"dynamic": "ar1"}, "Did you mean 'dynamics'"),
        ({"regressors": ["gdp", "gdp"]}, "listed twice"),
        ({"regressors": ["rho"]}, "one of the model's own terms"),
        ({"use": "other"}, "names no specification"),
        ({"sensitivity": {"gpd": [1]}}, "Did you mean 'gdp'"),
        ({"search": {"candidates": {"gdp": "-"}}}, "both a regressor and a search candidate"),
        ({"segments": {"a": {"coefficients": {"const": -2}}}}, "need `const` and `rho`"),
        ({"segments": {"a": {"coefficients": GIVEN | {"rho": 1.2}}}}, "Write 1.2% as 0.012"),
        ({"segments": {"a": {"coefficients": GIVEN | {"phi": 1}}}}, "strictly between"),
        ({"segments": {"a": {"coefficients": GIVEN, "seasonal": True}}}, "Remove `seasonal`"),
        ({"segments": {"a": {"coefficients": GIVEN}}, "factors": "correlated"}, "cannot enter a joint fit"),
        ({"segments": {"a": counted(), "b": counted(1, dynamics="ar1")}, "factors": "common"}, "one process"),
        ({"factors": "correlated", "factor_correlation": 0.5}, "sets the correlation itself"),
        ({"factor_correlation": {"a": {"z": 0.5}}}, "names 'z'"),
    ],
)
def test_a_contradictory_section_says_what_to_change(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        section(**keys)


def test_a_failed_run_leaves_earlier_tables_intact(tmp_path):
    SAMPLE.frame().to_csv(tmp_path / "data.csv", index=False)

    def study(rate):
        model = {"segments": {"a": {"rate": rate}}}
        return {"name": "rates", "frequency": "quarterly", "sources": {"data": "data.csv"}, "default_rate": model}

    table = build(tmp_path, study('data["r0"]'), "default_rate").folder / "default_rate" / "coefficients.parquet"
    before = table.read_bytes()
    with pytest.raises(StudyError, match="divide it by 100"):
        build(tmp_path, study('100 * data["r0"]'), "default_rate")
    assert table.read_bytes() == before
