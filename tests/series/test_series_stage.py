import numpy as np
import pytest
from numpy.testing import assert_array_equal

from downturn.data.series.preparation import definitions_table, prepare
from downturn.data.series.stored import load_series, series_table
from downturn.errors import StudyError, StudyWarning
from pipeline import build
from simulated_series import dataset, starting


def test_from_a_file_to_the_tables(tmp_path):
    (tmp_path / "firms.csv").write_text("year,Firm count\n2000,100\n2001,140\n")
    series = {"yearly": 'firms["firm count"]', "half": "interpolate(yearly) / 2", "crisis": 'dummy("2001Q3..")'}
    study = {"name": "simulated", "frequency": "quarterly", "sources": {"firms": "firms.csv"}, "series": series}
    tables = build(tmp_path, study, "series")
    rows = dict(list(tables["series"].groupby("series")))
    assert rows["yearly"][["period", "frequency"]].to_numpy().tolist() == [["2000", "annual"], ["2001", "annual"]]
    assert list(rows["half"]["value"]) == [50, 55, 60, 65, 70]
    assert list(rows["half"]["origin"]) == ["observed", *["interpolated"] * 3, "observed"]
    assert list(rows["crisis"]["value"]) == [0] * 6 + [1] * 2
    half = tables["series/definitions"].set_index("series").loc["half"]
    assert list(half[["first", "last", "observations", "uses"]]) == ["2000Q4", "2001Q4", 5, "yearly"]
    assert list(half[["columns", "files"]]) == ['firms["Firm count"]', "firms.csv"]


def test_every_mistake_is_told_once_under_the_series_that_makes_it():
    series = {"a": "b + 1", "b": "log(x)", "c": 'file["none"]', "d": "e", "e": "d", "f": "diff(x, 9)", "g": "2 * f"}
    with pytest.raises(StudyError) as caught:
        prepare(dataset({"x": starting("2000Q1", [1, -1])}, series))
    owners = [line.split(":")[0] for line in str(caught.value).splitlines()]
    assert owners == ["series.b", "series.c", "series.e", "series.f"]


def test_a_hole_is_warned_of_unless_another_series_deals_with_it():
    holed = starting("2000Q1", [1, np.nan, 3])
    data = dataset({"x": holed, "y": holed}, {"filled": "interpolate(x)"})
    with pytest.warns(StudyWarning) as caught:
        prepared = prepare(data)
    assert [str(warning.message).split(".")[0] for warning in caught] == ["y has no value in 2000Q2"]
    assert list(definitions_table(data, prepared)["missing"]) == [1, 1, 0]


@pytest.mark.parametrize("first", ["2000", "2000H2", "2000Q2", "2000-11", "2000-02-28"])
def test_a_series_survives_its_table(first):
    series = starting(first, [0.1, np.nan, 1 / 3])
    series.origins[2] = 3
    loaded = load_series(series_table({"other": starting("1990", [1]), "x": series}))
    assert (list(loaded), loaded["x"].frequency, loaded["x"].start) == (["other", "x"], series.frequency, series.start)
    assert_array_equal([loaded["x"].values, loaded["x"].origins], [series.values, series.origins])
