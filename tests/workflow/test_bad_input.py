"""A mistake gets exit status 2 and a few lines, and loses nothing."""

import shutil

import pandas as pd
import pytest

from commands import contents, downturn
from small_study import simulated_data, write_data


def segment(**keys):
    return lambda study: study["default_rate"]["segments"].update(firms=keys)


COUNTS = {"defaults": "50", "obligors": '1000 * credit["firms"]'}
MISTAKES = {
    "misspelt key": (lambda study: study["macro"].update(lag=2), "unknown key. Did you mean 'lags'?"),
    "missing file": (lambda study: study["sources"].update(macro="gone.csv"), "no file gone.csv"),
    "missing column": (lambda study: study["series"].update(gdp='macro["gdb"]'), "Did you mean 'gdp'?"),
    "percent": (segment(rate='1000 * credit["firms"]'), "100"),
    "too many defaults": (segment(**COUNTS), "obligors"),
    "collinear": (segment(rate='credit["firms"]', regressors=["gdp", "2 * gdp"]), "collinear"),
    "too few observations": (lambda study: study.update(sample={"start": "2023Q2"}), "too few"),
    "unknown scenario period": (lambda s: s["scenarios"].update(slump={"paths": {"gdp": {"2020Q1": 1}}}), "2020Q1"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_run_and_check_name_the_cause_and_keep_earlier_results(project, clean_build, name):
    change, expected = MISTAKES[name]
    project.edit(change)
    for output in (project.run(status=2), downturn("check", project.study, status=2)):
        errors = [line for line in output.splitlines() if line.startswith("Error: ")]
        assert 1 <= len(errors) <= 4
        assert output.splitlines()[-1] == errors[-1]
        assert expected in "\n".join(errors)
    assert contents(project.results) == clean_build.contents


def test_a_hole_is_named_and_mending_it_rebuilds_nothing(project, clean_build, tool):
    macro = simulated_data()[0]
    write_data(project.folder, macro=macro.assign(gdp=macro["gdp"].where(macro["period"] != "2005Q2")))
    last_line = project.run(tool=tool, status=2).splitlines()[-1]
    assert "gdp" in last_line
    assert "2005Q2" in last_line
    assert contents(project.results) == clean_build.contents
    write_data(project.folder)
    assert project.rebuilt(tool=tool) == set()


def test_check_finds_the_mistakes_of_several_stages_at_once_and_writes_nothing(project):
    shutil.rmtree(project.results)
    assert "is ready to run" in downturn("check", "study.yaml", cwd=project.folder)
    project.edit(MISTAKES["percent"][0])
    project.edit(MISTAKES["unknown scenario period"][0])
    output = downturn("check", "study.yaml", cwd=project.folder, status=2)
    assert "firms" in output
    assert "slump" in output
    assert not project.results.exists()


def test_an_unknown_stage_gets_the_nearest(project):
    assert "Did you mean 'stress'?" in project.run("stres", status=2)


def test_a_users_file_in_the_results_folder_is_never_replaced(project):
    shutil.rmtree(project.results)
    project.results.mkdir()
    pd.DataFrame({"mine": [1]}).to_parquet(project.results / "series.parquet")
    before = contents(project.results)
    assert "series.parquet was not written by Downturn" in project.run(status=2)
    assert contents(project.results) == before


def test_a_users_file_outlives_the_stage_beside_it_and_no_name_leaves_the_folder(project, tmp_path):
    notes = project.results / "stress" / "notes.txt"
    notes.write_text("mine")
    project.edit(lambda study: study.update(portfolio=None, scenarios={"../../../away": {"shock": {"gdp": -1}}}))
    project.edit(lambda study: study.pop("default_rate"))
    project.run()
    assert list(notes.parent.iterdir()) == [notes]
    assert "../../../away" in set(pd.read_parquet(project.results / "scenarios/paths.parquet")["scenario"])
    assert all(project.results in path.parents for path in tmp_path.rglob("*away*"))
