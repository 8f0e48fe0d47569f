import pytest

from downturn.errors import StudyError
from downturn.study.loader import load_study


def load(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return load_study(folder / "study.yaml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency: annual\nsample:\n\tstart: 2000\n", "line 3: this line has a tab"),
        ("frequency: annual\nsample:\n\xa0\xa0start: 2000\n", "line 3: this line has a non-breaking space"),
        ("frequency:\xa0annual\n", "line 1: this line has a non-breaking space"),
        ("frequency: annual\nseries:\n  one: 2\xa0- 1\n", "line 3: series.one: .* has a non-breaking space"),
    ],
)
def test_they_are_named_as_the_cause(tmp_path, text, cause):
    with pytest.raises(StudyError, match=cause):
        load(tmp_path, text)


def test_they_are_not_blamed_in_text(tmp_path):
    text = 'description: "Attention\xa0:\xa0un test"  # a\xa0:\xa0b\nfrequency: '
    assert load(tmp_path, text + "Annual\nsources: {self: study.yaml}\n").frequency == "annual"
    with pytest.raises(StudyError, match=r"^[^\n]*line 2: frequency: choose[^\n]*aggregated.$"):
        load(tmp_path, text + "hourly\n")


def test_a_choice_may_have_capitals_but_a_name_keeps_its_case(tmp_path):
    study = load(tmp_path, "frequency: ANNUAL\nsources: {s: {path: study.yaml, layout: Wide, sheet: Wide}}\n")
    assert (study.frequency, study.sources["s"].layout, study.sources["s"].sheet) == ("annual", "wide", "Wide")


def test_scenarios_have_a_limit(tmp_path):
    with pytest.raises(StudyError, match="there are 1,001; the limit is 1,000"):
        load(tmp_path, "frequency: annual\ndescription:\nscenarios:\n" + "".join(f"  s{n}:\n" for n in range(1001)))
