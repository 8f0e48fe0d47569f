"""Two studies in one folder, edited and locked documents, killed runs and damaged records."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from commands import contents
from downturn.errors import StudyError
from downturn.pipeline.build import Build
from downturn.pipeline.runner import run_job
from pipeline import build_file
from small_study import small_study

RESULTS = Path("results")


def bank(project, name, capital):
    folder = Path(name)
    folder.mkdir()
    for file in ("macro.csv", "credit.csv"):
        shutil.copy(file, folder)
    text = Path("study.yaml").read_text().replace("name: small\n", "").replace("capital: 80", f"capital: {capital}")
    (folder / "study.yaml").write_text(text)
    return folder / "study.yaml"


def killed_after(job, study="study.yaml"):
    """Leaves the folder as `kill -9` would, just after the job."""
    run = Build(Path(study), RESULTS)
    run.lock()
    run.prepare()
    run.start()
    for name in run.unfinished():
        run_job(run.layout, name)
        if name == job:
            break
    run.unlock()


def test_two_studies_of_one_name_do_not_share_a_folder_but_a_moved_one_keeps_it(project):
    first, second = bank(project, "bank_a", 80), bank(project, "bank_b", 60)
    build_file(first, None, "stress")
    before = contents(RESULTS / "study")
    with pytest.raises(StudyError, match=r"bank_a.study.yaml.*bank_b.study.yaml.*--results"):
        build_file(second, None, "stress")
    assert contents(RESULTS / "study") == before
    moved = Path("bank_a").rename("renamed") / "study.yaml"
    moved.write_text(moved.read_text().replace("capital: 80", "capital: 70"))
    assert build_file(moved, None, "stress")["stress/headline"]["opening_ratio"].iloc[0] == 70 / 800


def test_a_variant_beside_its_study_may_take_over_the_folder_that_the_user_names(project):
    Path("variant.yaml").write_text(Path("study.yaml").read_text().replace("capital: 80", "capital: 70"))
    assert build_file(Path("variant.yaml"), RESULTS)["stress/headline"]["opening_ratio"].iloc[0] == 70 / 800


def test_a_table_of_the_old_model_does_not_outlive_a_kill(project, command):
    section = small_study()["default_rate"]
    project.rebuild(default_rate=section | {"sensitivity": {"gdp": [-1, 0], "jobs": [5, 6]}})
    assert Path("results/default_rate/sensitivity.parquet").exists()
    project.edit_study(default_rate=section | {"link": "logit"})
    killed_after("default_rate")
    assert "the last run: it has not finished" in command("verify", "results", status=1)
    build_file(Path("study.yaml"), RESULTS)
    assert contents(RESULTS) == contents(build_file(Path("study.yaml"), Path("clean")).folder)


def test_an_annotated_workbook_is_kept(project):
    workbook = openpyxl.load_workbook(RESULTS / "results.xlsx")
    workbook.worksheets[0]["Z1"] = "checked"
    workbook.save(RESULTS / "results.xlsx")
    project.rebuild(description="Changed.")
    [copy] = RESULTS.glob("results.edited-*.xlsx")
    assert openpyxl.load_workbook(copy).worksheets[0]["Z1"].value == "checked"
    assert openpyxl.load_workbook(RESULTS / "results.xlsx").worksheets[0]["Z1"].value is None


def test_a_workbook_that_is_open_elsewhere_costs_nothing_else(project, command, monkeypatch):
    before = (RESULTS / "results.xlsx").read_bytes()
    with monkeypatch.context() as excel:
        excel.setattr("downturn.pipeline.build.is_held", lambda path: path.suffix == ".xlsx")
        project.edit_study(description="A new description.")
        said = command("run", "study.yaml", "--results", "results", status=2)
    assert "results.xlsx cannot be replaced" in said.splitlines()[-1]
    assert "A new description." in (RESULTS / "report.html").read_text(encoding="utf-8")
    assert (RESULTS / "results.xlsx").read_bytes() == before
    assert "results.xlsx: it could not be replaced" in command("verify", "results", status=1)
    build_file(Path("study.yaml"), RESULTS)
    command("verify", "results")


@pytest.mark.parametrize("content", [[], 3, {"format": 1}, {"format": 1, "order": {}, "outputs": []}])
def test_a_record_of_another_shape_is_found_and_mended(project, command, content):
    before = contents(RESULTS)
    for file in ("receipts/macro.json", "run.json"):
        (RESULTS / ".downturn" / file).write_text(json.dumps(content))
    assert "the manifest of macro: it is damaged" in command("verify", "results", status=1)
    build_file(Path("study.yaml"), RESULTS)
    assert contents(RESULTS) == before


@pytest.mark.parametrize("outputs", [3, [3], ["../macro.csv"]])
def test_a_damaged_journal_undoes_nothing(project, outputs):
    before = contents(RESULTS)
    (RESULTS / ".downturn/replacing.json").write_text(json.dumps({"series": outputs}))
    (RESULTS / ".downturn/earlier").mkdir()
    (RESULTS / ".downturn/earlier/series.parquet.kept").touch()
    build_file(Path("study.yaml"), RESULTS)
    assert contents(RESULTS) == before and Path("macro.csv").exists()


def test_a_folder_whose_name_is_invalid_in_the_locale_verifies(project, command):
    try:
        folder = RESULTS.rename("v\udcfdsledky")
    except (OSError, UnicodeError):
        pytest.skip("this file system has no such names")
    assert "Nothing is edited" in command("verify", folder, "--study", "study.yaml")


def test_all_is_a_stage(project, command):
    assert "report" in command("run", "study.yaml", "all", "--results", "results", "--dry-run")
