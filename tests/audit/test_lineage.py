import hashlib
import shutil
from pathlib import Path

import pytest

from pipeline import build


def short_hash(file):
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12]


def test_a_table_leads_back_to_its_raw_files(project, command):
    assert command("lineage", "results/macro/coefficients.parquet").splitlines() == [
        "macro/coefficients (stage macro)",
        "|- series",
        "|  `- sources, sources/columns",
        f"|     |- credit.csv  sha256 {short_hash('credit.csv')}",
        f"|     `- macro.csv  sha256 {short_hash('macro.csv')}",
        "`- sources (see above)",
    ]


def test_a_stress_result_draws_each_job_once(project, command):
    tree = command("lineage", "results/stress/summary.parquet")
    for text in ("simulate.slump.0/{", "simulate.baseline.0/{", "default_rate/{", "macro/{", "macro.csv"):
        assert tree.count(text) == 1
    assert "[" not in tree


def test_the_report_has_a_lineage(project, command):
    assert command("lineage", "results/report.html").startswith("report.html (stage report)\n")


def test_a_series_leads_to_its_expressions_columns_and_rows(project, command):
    assert command("lineage", "results/stress/summary", "--series", "jobs_change").splitlines() == [
        "jobs_change = diff(jobs)  (quarterly, 1994Q2..2023Q4)",
        '`- jobs = macro["jobs"]  (quarterly, 1994Q1..2023Q4)',
        "   `- macro[\"jobs\"]  (column 'jobs', quarterly, 1994Q1..2023Q4, rows 2 to 121)",
        f"      `- macro.csv  sha256 {short_hash('macro.csv')}",
    ]


def test_any_expression_can_be_traced(project, command):
    tree = command("lineage", "results/default_rate/fit", "--series", 'jobs_change * credit["Firms"] / lag(jobs, 1)')
    assert "(column 'firms'," in tree and "credit.csv" in tree and "jobs (see above)" in tree


def test_a_code_is_traced_to_the_column_as_the_file_names_it(tmp_path, command):
    (tmp_path / "long.csv").write_text("year,name,value\n2001,Output (B1),1\n2003,Output (B1),3\n2001,Other,5\n")
    sources = {"accounts": {"path": "long.csv", "key": "name", "absent": 0}}
    built = build(tmp_path, {"frequency": "annual", "sources": sources, "series": {"x": 'accounts["B1"]'}}, "series")
    tree = command("lineage", built.folder / "series.parquet", "--series", "x")
    assert "(column 'Output (B1)', annual, 2001..2003, rows 2 to 3, 1 filled by `absent`)" in tree


def test_changed_and_lost_raw_files_are_marked(project, command):
    recorded = short_hash("macro.csv")
    project.revise("macro.csv", "2000Q1", 9)
    Path("credit.csv").unlink()
    tree = command("lineage", "results/series")
    assert f"macro.csv  sha256 {recorded} [changed since]" in tree and "[not found]" in tree


def test_an_input_that_was_rebuilt_is_not_taken_for_the_one_that_was_read(project, command):
    project.rebuild("series", series={"gdp": 'macro["jobs"]', "jobs": 'macro["gdp"]'})
    assert "[edited or rebuilt since, so not followed]" in command("lineage", "results/macro/coefficients")
    assert "series.parquet" in command("lineage", "results/macro/coefficients", "--series", "gdp", status=2)


def test_the_tree_needs_no_state_and_a_lone_table_names_its_inputs(project, command):
    project.lose_state()
    assert f"{short_hash('macro.csv')} [not checked]" in command("lineage", "results/stress/summary")
    shutil.copy("results/macro/coefficients.parquet", "mailed.parquet")
    assert f"series  sha256 {short_hash('results/series.parquet')} [not found]" in command("lineage", "mailed.parquet")


@pytest.mark.parametrize(
    ("series", "advice"),
    [("gdpp", "Did you mean 'gdp'?"), ('marco["gdp"]', "'macro'?"), ('macro["job"]', "'jobs'?"), ("lag(", "brackets")],
)
def test_mistakes_get_a_remedy(project, command, series, advice):
    assert advice in command("lineage", "results/series", "--series", series, status=2)
