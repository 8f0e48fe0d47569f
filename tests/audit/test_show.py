import csv
import hashlib
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from downturn.base.tables.store import read_record, write_table
from downturn.pipeline.catalog import schemas

SUMMARY = "results/stress/summary.parquet"
AWKWARD = ["=1+1", "+A1", "-gdp", "@SUM(A1)", "\t=2", "+", "-0.5", 'a "b", c\nd', "úvěry"]


def exported(command, *arguments):
    command("show", *arguments, "--export", "out.csv")
    return pd.read_csv("out.csv", engine="pyarrow", dtype={"period": str})


def conditions(*texts):
    return [word for text in texts for word in ("--where", text)]


@pytest.fixture
def awkward(project):
    provenance = read_record(Path("results/warnings.parquet"))
    frame = pd.DataFrame({"stage": "report", "message": AWKWARD, "kind": "data"})
    write_table(Path("awkward.parquet"), frame, schemas()["warnings"], provenance)
    return "awkward.parquet"


def test_a_table_is_printed_with_its_record(project, command):
    printed = command("show", "results/default_rate/coefficients.parquet")
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    series_hash = hashlib.sha256(Path("results/series.parquet").read_bytes()).hexdigest()
    estimate = pd.read_parquet("results/default_rate/coefficients.parquet").iloc[0]
    assert {"Format 1", "Stage default_rate", f"{series_hash[:12]} series.parquet"} <= set(lines)
    assert "p_value number fraction Two-sided p-value against zero." in lines
    assert "Code Downturn 0." in " ".join(lines) and "regressors: [gdp]" in printed
    assert any(line.startswith(f"{estimate.segment} const {estimate.estimate:.6g}") for line in lines)


def test_the_full_record_is_json_and_the_suffix_is_optional(project, command):
    record = json.loads(command("show", "results/sources", "--record"))
    assert record["inputs"]["files"]["macro.csv"] == hashlib.sha256(Path("macro.csv").read_bytes()).hexdigest()


def test_every_table_can_be_printed(project, command):
    for path in Path("results").rglob("*.parquet"):
        assert read_record(path)["meaning"] in command("show", path, "--rows", "2")


def test_a_shortened_listing_says_so(project, command):
    assert "359 rows. The first 20 are shown" in command("show", "results/series", "--brief")
    whole = command("show", "results/series", "--brief", "--rows", "0")
    assert len(whole.splitlines()) == 1 + 359 + 2 and "first" not in whole


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (["scenario=slump", "measure = loss"], "scenario == 'slump' and measure == 'loss'"),
        (["segment=firms", "segment=cards"], "segment in ('firms', 'cards')"),
        (["segment!=total", "segment!=cards"], "segment == 'firms'"),
        (["value>0.1", "value<=5"], "0.1 < value <= 5"),
        (["period>=2024Q3"], "period in ('2024Q3', '2024Q4')"),
        (["period<=2024", "period>2024H1"], "period in ('2024Q3', '2024Q4')"),
        (["period=2024H1"], "period in ('2024Q1', '2024Q2')"),
        (["period<2024Q2", "period>2023"], "period == '2024Q1'"),
        (["mc_error!="], "mc_error == mc_error"),
        ([], "value == value"),
    ],
)
def test_an_export_holds_exactly_the_rows_that_pandas_selects(project, command, where, query):
    expected = pd.read_parquet(SUMMARY).query(query).reset_index(drop=True)
    assert len(expected) > 20
    pd.testing.assert_frame_equal(exported(command, SUMMARY, *conditions(*where)), expected, check_exact=True)


def test_columns_are_chosen_after_filtering_on_flags_and_integers(project, command):
    where = conditions("filled=false", "row=2", "source=macro")
    found = exported(command, "results/sources", *where, "--columns", "value, column")
    first = pd.read_csv("macro.csv").iloc[0]
    assert found.to_numpy().tolist() == [[first.gdp, "gdp"], [first.jobs, "jobs"]]


def test_formulas_stay_text_in_a_csv_file(awkward, command):
    assert "5 cells" in command("show", awkward, "--export", "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        messages = [row["message"] for row in csv.DictReader(file)]
    assert messages == [f"'{text}" for text in AWKWARD[:5]] + AWKWARD[5:]


def test_formulas_stay_text_in_a_workbook_that_carries_the_record(awkward, command):
    command("show", awkward, "--where", "stage=report", "--export", "out.xlsx")
    workbook = openpyxl.load_workbook("out.xlsx")
    assert [(cell.value, cell.data_type) for cell in workbook["warnings"]["B"][1:]] == [(t, "s") for t in AWKWARD]
    provenance = {key: value for _, key, value in workbook["provenance"].values}
    assert provenance["stage"] == "report" and provenance["selection.where.1"] == "stage=report"


def test_lists_are_exported_whole(project, command):
    shard = "results/parts/simulate.baseline.0/shard_sums.parquet"
    assert json.loads(exported(command, shard)["values"][0]) == pd.read_parquet(shard)["values"][0].tolist()


@pytest.mark.parametrize("target", ["macro.csv", "results/results.xlsx", SUMMARY])
def test_an_export_overwrites_nothing(project, command, target):
    before = Path(target).read_bytes()
    assert target in command("show", SUMMARY, "--export", target, status=2)
    assert Path(target).read_bytes() == before


def test_an_edited_table_is_shown_with_a_warning(project, command):
    assert "edited" not in command("show", SUMMARY)
    project.edit_table("stress/summary", "value", lambda value: value + 1)
    assert "was edited after Downturn wrote it" in command("show", SUMMARY, "--brief")


def test_a_table_explains_itself_outside_its_folder(project, command):
    shutil.copy(SUMMARY, "mailed.parquet")
    assert command("show", "mailed.parquet") == command("show", SUMMARY)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["results/stress/sumary.parquet"], "Did you mean 'summary'?"),
        (["results/stress"], "is a folder"),
        (["macro.csv"], "carries no Downturn record"),
        ([SUMMARY, "--where", "senario=slump"], "Did you mean 'scenario'?"),
        ([SUMMARY, "--where", "scenario=slumb"], "Did you mean 'slump'?"),
        ([SUMMARY, "--where", "scenario>slump"], "has no order"),
        ([SUMMARY, "--where", "period=1990"], "to 2024Q4"),
        ([SUMMARY, "--where", "period>soon"], "is not a period"),
        ([SUMMARY, "--where", "value>5%"], "holds numbers"),
        ([SUMMARY, "--where", "slump"], "cannot read the condition"),
        ([SUMMARY, "--columns", "valeu"], "Did you mean 'value'?"),
        ([SUMMARY, "--export", "out.csv", "--rows", "5"], "Remove --rows"),
        ([SUMMARY, "--export", "nowhere/out.csv"], "does not exist"),
        ([SUMMARY, "--export", "out.csv", "--record"], "record alone"),
    ],
)
def test_mistakes_get_a_remedy(project, command, arguments, advice):
    assert advice in command("show", *arguments, status=2)
    assert not Path("out.csv").exists()


def test_a_table_with_damaged_data_is_refused(project, command):
    content = Path(SUMMARY).read_bytes()
    Path(SUMMARY).write_bytes(content[:4] + bytes(300) + content[304:])
    assert "is damaged" in command("show", SUMMARY, status=2)
