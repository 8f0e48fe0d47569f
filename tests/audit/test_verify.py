import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from downturn.pipeline import fingerprint

LAGS_2 = {"variables": ["gdp", "jobs"], "lags": 2}
# What may be left beside the tables, with the arguments that go with it.
LOSSES = {
    "nothing": (False, False, ()),
    "study": (False, True, ()),
    "state": (True, False, ("--study", "study.yaml")),
    "both": (True, True, ()),
}


@pytest.fixture
def verify(command):
    def findings(*arguments, folder="results", status=1):
        lines = command("verify", folder, *arguments, status=status).splitlines()[:-2]
        return {(line[:10].strip(), line[11:].partition(": ")[0]): line[11:].partition(": ")[2] for line in lines}

    return findings


def lose(project, loss):
    state, study, arguments = LOSSES[loss]
    if state:
        project.lose_state()
    if study:
        Path("study.yaml").unlink()
    return arguments


def of_kind(findings, kind):
    return [subject for own, subject in findings if own == kind]


def test_a_moved_project_holds_and_is_left_untouched(project, command):
    os.utime("macro.csv", (0, 0))
    Path("study.yaml").write_text("# A comment.\n" + Path("study.yaml").read_text())
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    files = sum(path.is_file() for path in Path("results").rglob("*") if ".downturn" not in path.parts)
    expected = f"Checked {files} result files and 2 raw files of study.yaml. Nothing is edited, missing or stale.\n"
    assert command("verify", "results") == expected
    assert before == {path: path.stat().st_mtime_ns for path in Path().rglob("*")}


def test_results_that_moved_alone_still_find_their_study(project, verify, tmp_path):
    project.rebuild()
    (tmp_path / "archive").mkdir()
    moved = shutil.move("results", tmp_path / "archive")
    assert verify(folder=moved, status=0) == {}
    project.revise("macro.csv", "2000Q1", 9)
    assert ("edited", "macro.csv") in verify(folder=moved)


@pytest.mark.parametrize("loss", ["study", "state", "both"])
def test_what_cannot_be_checked_is_said_and_is_no_problem(project, verify, loss):
    subjects = " ".join(of_kind(verify(*lose(project, loss), status=0), "unchecked"))
    assert ("settings, code" in subjects) == (loss != "state")
    assert ("edits to" in subjects) == (loss != "study")
    assert ("raw files" in subjects) == (loss == "both")


@pytest.mark.parametrize("output", ["stress/headline.parquet", "series.parquet", "report.html", "results.xlsx"])
def test_an_edited_output_is_the_only_finding(project, verify, output):
    if output.endswith(".parquet"):
        column = "value" if output == "series.parquet" else "loss"
        project.edit_table(output.removesuffix(".parquet"), column, lambda value: value * (1 + 1e-12))
    else:
        Path("results", output).write_text("edited")
    assert list(verify()) == [("edited", output)]


@pytest.mark.parametrize("loss", LOSSES)
def test_an_edited_input_table_is_found_whatever_is_lost(project, verify, loss):
    project.edit_table("series", "value", lambda value: value + 1)
    found = verify(*lose(project, loss))
    if loss == "both":
        assert found["stale", "macro"] == "input edited or rebuilt since: series"
    else:
        assert of_kind(found, "edited") == ["series.parquet"] and not of_kind(found, "stale")


@pytest.mark.parametrize("loss", LOSSES)
def test_missing_and_resaved_tables_are_found_whatever_is_lost(project, verify, loss):
    Path("results/macro/roots.parquet").unlink()
    Path("results/stress/risk.parquet").write_bytes(b"PAR1")
    pd.read_parquet("results/stress/breach.parquet").to_parquet("results/stress/breach.parquet")
    found = verify(*lose(project, loss))
    assert of_kind(found, "missing") == ["macro/roots.parquet"]
    assert sorted(of_kind(found, "edited")) == ["stress/breach.parquet", "stress/risk.parquet"]


@pytest.mark.parametrize("loss", ["nothing", "study", "state"])
def test_a_revised_raw_file_makes_every_later_stage_stale(project, verify, loss):
    project.revise("credit.csv", "2000Q1", 0.02)
    found = verify(*lose(project, loss))
    assert of_kind(found, "edited") == ["credit.csv"]
    assert found["stale", "sources"] == "raw file changed: credit.csv"
    assert {"series", "default_rate", "stress"} <= set(of_kind(found, "stale"))


@pytest.mark.parametrize("loss", ["nothing", "study", "state"])
def test_a_missing_raw_file_is_found(project, verify, loss):
    Path("credit.csv").unlink()
    assert [key for key in verify(*lose(project, loss)) if key[0] != "unchecked"] == [("missing", "credit.csv")]


@pytest.mark.parametrize("loss", ["nothing", "state"])
def test_a_changed_key_makes_only_its_stages_stale(project, verify, loss):
    project.edit_study(macro=LAGS_2)
    found = verify(*lose(project, loss))
    assert found["stale", "macro"] == "settings changed: macro.lags"
    assert of_kind(found, "stale") == ["macro", "scenarios", "stress", "report"]


@pytest.mark.parametrize("loss", LOSSES)
def test_stages_left_behind_by_a_partial_run_are_stale(project, verify, loss):
    project.rebuild("macro", macro=LAGS_2)
    found = verify(*lose(project, loss))
    assert of_kind(found, "stale")[:2] == ["scenarios", "stress"] and not of_kind(found, "edited")


def test_stages_that_were_never_built_are_no_problem(project, verify):
    shutil.rmtree("results")
    project.rebuild("macro")
    assert verify(status=0) == {("unchecked", "default_rate, scenarios, stress, report"): "not built yet"}


def test_a_table_from_another_build_is_found(project, verify):
    earlier = Path("results/macro/roots.parquet").read_bytes()
    project.rebuild("macro", macro=LAGS_2)
    Path("results/macro/roots.parquet").write_bytes(earlier)
    assert verify()["edited", "macro/roots.parquet"] == "it is from another build"
    project.lose_state()
    assert "different builds" in verify()["stale", "macro"]


def test_a_removed_scenario_is_stale(project, verify):
    project.edit_study(scenarios={})
    assert "scenario.slump is no longer in the study" in verify()["stale", "scenarios"]


def test_another_library_version_is_stale(project, verify, monkeypatch):
    real = fingerprint.code_behind
    monkeypatch.setattr(fingerprint, "code_behind", lambda rule: (real(rule)[0], real(rule)[1] | {"numpy": "99"}))
    assert verify()["stale", "macro"].startswith("library changed: numpy")


def test_a_study_that_no_longer_runs_is_a_finding(project, verify):
    project.edit_study(macro={"varables": ["gdp"]})
    assert "varables" in verify()["edited", "study.yaml"]


def test_parts_on_another_disk_are_checked(project, verify, tmp_path):
    Path("results/parts").symlink_to(Path("results/parts").rename(tmp_path / "scratch"), target_is_directory=True)
    assert verify(status=0) == {}


def test_files_of_the_user_are_named_and_left_out(project, verify):
    shutil.copy("results/series.parquet", "results/copy.parquet")
    Path("results/notes.txt").write_text("mine")
    assert verify(status=0) == {("unchecked", "copy.parquet"): "not part of this build"}


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["."], "Did you mean results?"),
        (["results/stress"], "Did you mean results?"),
        (["study.yaml"], "is a file"),
        (["nowhere"], "does not exist"),
        (["results", "--study", "other.yaml"], "other.yaml is not a file"),
    ],
)
def test_mistakes_get_a_remedy(project, command, arguments, advice):
    assert advice in command("verify", *arguments, status=2)
