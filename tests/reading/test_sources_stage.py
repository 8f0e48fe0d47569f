import json

import numpy as np
import pytest

from downturn.base.periods import Frequency, Window
from downturn.data.reading.schemas import TABLES
from downturn.data.reading.sources import read_source
from downturn.data.reading.stored import load_sources
from downturn.errors import StudyError
from downturn.pipeline.stages import sources
from downturn.pipeline.task import Task
from downturn.study.files import Source
from raw_files import observed

FILES = {
    "wide.csv": "date,Output,notes\ncode,GDP,\n2009Q1,1.5 p,first\n2009Q3,2.5,\n2009Q4,3.5,\n",
    "long.csv": "month,section,n\n2009M01,A,1\n2009M02,B,2\n",
    "daily.csv": "date,rate\n2009-01-02,1\n2009-01-05,2\n",
    "stacked.csv": "date,x\n2009Q1,6\n2009M01,1\n2009M02,2\n2009M03,3\n",
    "empty.csv": "",
}


@pytest.fixture
def task_for(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    files = {name: tmp_path / name for name in FILES}
    return lambda **given: Task({"frequency": "quarterly", "sources": given}, {}, files)


def test_tables(task_for):
    task = task_for(wide="wide.csv", long={"path": "long.csv", "key": "section", "absent": 0})
    tables = sources.run(task)
    for schema in TABLES:
        assert list(tables[schema.name]) == [column.name for column in schema.columns]
    values, columns = tables["sources"].to_numpy().tolist(), tables["sources/columns"].to_numpy().tolist()
    assert values[0] == ["wide", "Output", "2009Q1", "quarterly", 1.5, 3, "p", False]
    assert values[4] == ["long", "A", "2009-02", "monthly", 0, 0, "", True]
    assert columns[0] == ["wide", "Output", "wide.csv", "quarterly", "2009Q1", "2009Q4", 3, "GDP", "", ""]
    assert json.loads(json.dumps(task.detected))["long"]["layout"] == "long"


def test_stored_sources_equal_the_files(task_for):
    given = {"wide": "wide.csv", "daily": "daily.csv", "long": {"path": "long.csv", "key": "section", "absent": 0}}
    task = task_for(**given)
    stored = load_sources(sources.check(task), Frequency.QUARTERLY, Window())
    for name, settings in given.items():
        options = Source.model_validate(settings)
        read = read_source(task.files[options.path], options).data
        assert (list(stored[name].series), stored[name].problems) == (list(read.series), read.problems)
        for column, series in read.series.items():
            assert observed(stored[name].column(column)) == observed(series)
            assert np.array_equal(stored[name].column(column).origins, series.origins)
    assert stored["wide"].find("gdp") == "Output"
    with pytest.raises(StudyError, match=r"wide.csv, row 3.*'first' is not a number"):
        stored["wide"].column("notes")


@pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")
def test_the_studys_frequency_is_taken_from_a_stacked_file(task_for):
    assert sources.run(task_for(stacked="stacked.csv"))["sources"]["value"].tolist() == [6]


def test_mistakes_of_all_sources_come_at_once(task_for):
    with pytest.raises(StudyError, match=r"sources.a: empty.csv is empty.*\nsources.c: long.csv has no column 'geo'"):
        sources.run(task_for(a="empty.csv", b="wide.csv", c={"path": "long.csv", "key": "geo"}))
