import pytest

from downturn.errors import StudyError
from downturn.study.loader import load_study
from downturn.study.model import Study
from downturn.study.yaml_file import parse_yaml, read_study_text
from pipeline import write_study
from small_study import small_study, three_engines, write_data


@pytest.fixture
def mistakes(tmp_path):
    write_data(tmp_path)

    def of(study):
        path = write_study(tmp_path, study if isinstance(study, dict) else {})
        if isinstance(study, str):
            path.write_text(study, encoding="utf-8")
        with pytest.raises(StudyError) as caught:
            load_study(path)
        return str(caught.value)

    return of


def test_a_misspelt_key_gets_its_line_and_the_nearest_key(mistakes):
    message = mistakes("name: x\nfrequency: annual\nsimulation:\n  horizn: 3\n")
    assert message.endswith("line 4: simulation.horizn: unknown key. Did you mean 'horizon'?")


def test_a_misspelt_key_hides_no_other_mistake_and_is_not_also_missing(mistakes):
    study = small_study(simulation={"draws": 5}, scenaros={})
    study["portfolio"]["captial"] = study["portfolio"].pop("capital")
    lines = mistakes(study).splitlines()
    assert [line.split(": ")[1] for line in lines] == ["portfolio.captial", "simulation.draws", "scenaros"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"frequency": None}, "frequency: this key is required"),
        ({"frequency": "daily"}, "choose annual, semiannual, quarterly or monthly"),
        ({"format": 2}, "Upgrade Downturn"),
        ({"name": "../outside"}, "it names the results folder"),
        ({"name": ".."}, "it names the results folder"),
        ({"sample": {"start": "2010-01"}}, "Write it as 2010Q1"),
        ({"sources": {"macro": "macr.csv", "credit": "credit.csv"}}, "no file macr.csv. Did you mean 'macro.csv'?"),
        ({"macro": {"variables": ["gpd", "jobs"]}}, "unknown series 'gpd'. Did you mean 'gdp'?"),
        ({"macro": {"variables": ["macro"]}}, "'macro' is a source"),
        ({"macro": None}, "no macro model to condition, or to continue the scenario"),
        ({"simulation": {"horizon": 361}}, "simulation.horizon: must be less than or equal to 360"),
        ({"simulation": {"draws": 10**9}}, "simulation.draws: must be less than or equal to 100000000"),
        ({"scenarios": {"baseline": {"shock": {"gdp": 1}}}}, "the baseline is always the macro model"),
        ({"scenarios": {"empty": None}}, "it fixes nothing"),
        ({"scenarios": {"s": {"shock": {"jobs_change": 1}}}}, "'jobs_change' is not a macro variable"),
        ({"scenarios": {"s": {"paths": {"gpd": [1]}}}}, "unknown series 'gpd'"),
        ({"scenarios": {"s": {"paths": {"gdp": [1, "x"]}}}}, "scenarios.s.paths.gdp.1: must be a number, not 'x'."),
        ({"scenarios": {"s": {"continues": {"macr": "macro.csv"}}}}, "unknown source 'macr'"),
        ({"scenarios": {"s": {"shock": {"gdp": 1}, "worst_residual": {"gdp": "lowest"}}}}, "contradicts itself"),
        ({"portfolio": {"capital": 1, "rwa": 9, "segments": {"firm": {"exposure": 1, "lgd": 1}}}}, "mean 'firms'?"),
        ({"portfolio": {"capital": 1, "rwa": 9, "segments": {"firms": {"exposure": 1, "lgd": 45}}}}, "not in percent"),
        ({"backtest": {"origins": ["soon"], "horizon": 4}}, "'soon' is not a period"),
    ],
)
def test_each_mistake_names_its_cause(mistakes, changes, expected):
    assert expected in mistakes(small_study(**changes))


def laughs():
    levels = [f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]" for level in range(1, 12)]
    return "\n".join(["a0: &a0 [x]", *levels])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "is not a study"),
        ("name: [unclosed", "not valid YAML"),
        ("name: a\nname: b", "line 2: the key 'name' is given twice"),
        ("name: !!python/object/apply:os.getcwd []", "takes no YAML tags"),
        (laughs(), "expands beyond the limit"),
        ("a: &a [*a]", "expands beyond the limit"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "1,000 YAML aliases"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("# " + "x" * 1_000_000, "larger than the limit"),
    ],
    ids=range(9),
)
def test_yaml_beyond_the_limits_is_refused(mistakes, text, expected):
    assert expected in mistakes(text)


def test_scalars_mean_what_an_analyst_expects(tmp_path):
    path = tmp_path / "study.yaml"
    text = "base: &base {b: 1, a: 2}\nown: {<<: *base, b: 3}\n"
    text += "z: [NO, 2009-07, 2009-07-01, 1e5, 010, '5', true, ~]\n2024: 1"
    path.write_bytes(text.encode("utf-16"))
    values, lines = parse_yaml(read_study_text(path), str(path))
    assert values["z"] == ["NO", "2009-07", "2009-07-01", 100000.0, "010", "5", True, None]
    assert values["own"] == {"a": 2, "b": 3}
    assert list(values) == ["2024", "base", "own", "z"]
    assert lines["own", "b"] == 2


def test_a_study_survives_the_trip_to_a_job(tmp_path):
    write_data(tmp_path)
    scenarios = {"a": {"paths": {"gdp": {2024: 1}}}, "b": {"reverse": {"capital_ratio": 0.05, "engine": "migration"}}}
    study = load_study(write_study(tmp_path, three_engines(scenarios=scenarios, name=None)))
    assert Study.model_validate(study.settings()) == study
    assert study.name == "study"
