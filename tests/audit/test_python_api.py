import sys
from pathlib import Path

import pandas as pd
import pytest

import downturn
from commands import finished
from downturn.errors import StudyError, StudyWarning
from downturn.pipeline.code import PACKAGE, code_behind


def test_a_folder_is_a_mapping_of_its_tables(project):
    results = downturn.open_results("results")
    assert isinstance(results, downturn.Results)
    on_disk = {path.relative_to("results").with_suffix("").as_posix() for path in Path("results").rglob("*.parquet")}
    assert set(results) == on_disk and len(results) == len(on_disk) and next(iter(results)) == "sources"
    assert "stress/summary" in results and results.get("backtest/scores") is None
    pd.testing.assert_frame_equal(results["stress/summary"], pd.read_parquet("results/stress/summary.parquet"))


def test_records_columns_lineage_and_findings(project, command):
    results = downturn.open_results(project.folder / "results")
    assert results.record("macro/coefficients")["settings"]["macro"]["lags"] == 1
    assert results.columns("macro/coefficients").loc["p_value"].tolist()[:3] == ["number", "fraction", False]
    assert results.lineage("series", "gdp") + "\n" == command("lineage", "results/series", "--series", "gdp")
    assert results.verify().empty
    Path("results/series.parquet").unlink()
    assert results.verify()[["kind", "subject"]].to_numpy().tolist() == [["missing", "series.parquet"]]


def test_a_notebook_sees_a_rerun_and_is_warned_of_an_edit(project):
    results = downturn.open_results("results")
    assert results["macro/summary"]["lags"].item() == 1
    project.rebuild("macro", macro={"variables": ["gdp", "jobs"], "lags": 2})
    assert results["macro/summary"]["lags"].item() == 2
    project.edit_table("macro/summary", "lags", lambda _: 3)
    with pytest.warns(StudyWarning, match="was edited"):
        results["macro/summary"]


def test_mistakes_get_a_remedy(project):
    with pytest.raises(KeyError, match="stress/summary"):
        downturn.open_results("results")["stress/sumary"]
    with pytest.raises(StudyError, match="does not exist"):
        downturn.open_results("nowhere")
    assert not hasattr(downturn, "open_result")


def test_neither_the_package_nor_the_command_imports_the_audit_at_start():
    loaded = finished([sys.executable, "-c", "import sys, downturn.cli.app; print(*sys.modules)"]).split()
    assert not {"downturn.audit", "pandas", "pyarrow", "pydantic"} & set(loaded)


def test_editing_the_audit_makes_no_stage_stale():
    rules = [path.stem for path in (PACKAGE / "pipeline" / "stages").glob("[a-z]*.py")]
    files = {file for rule in rules for file in code_behind(rule)[0]}
    assert "__init__.py" in files and not [file for file in files if file.startswith(("audit/", "cli/"))]
