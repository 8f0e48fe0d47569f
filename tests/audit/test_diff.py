import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from downturn.audit.table_changes import compare_tables
from downturn.base.tables.store import read_record
from downturn.pipeline import fingerprint
from small_study import one_value, small_study


@pytest.fixture
def diff(project, command):
    shutil.copytree("results", "before")

    def sections(*arguments):
        blocks = [
            block.splitlines() for block in command("diff", "before", "results", *arguments, status=1).split("\n\n")
        ]
        return {block[0]: [" ".join(line.split()) for line in block[1:]] for block in blocks}

    return sections


def test_equal_builds_do_not_differ(project, diff, command):
    shutil.rmtree("results/macro")
    project.rebuild("macro")
    project.lose_state()
    assert command("diff", "before", "results").startswith("No difference")


def test_a_changed_setting_is_named_once_with_the_numbers_that_it_moves(project, diff):
    portfolio = small_study()["portfolio"]
    portfolio["segments"]["firms"]["lgd"] = 0.75
    project.rebuild("stress", portfolio=portfolio)
    found = diff()
    assert found["Settings"] == ["portfolio.segments.firms.lgd 0.5 -> 0.75"]
    assert not {"Raw files", "Code", "Libraries"} & found.keys()
    assert all(line.startswith(("stress/", "banks/")) for line in found["Tables that differ"])
    old, new = (
        one_value(pd.read_parquet(f"{folder}/stress/headline.parquet"), "loss", scenario="slump")
        for folder in ("before", "results")
    )
    assert f"stress/headline default_rate, slump loss {old:.6g} {new:.6g} {new - old:+.4g}" in found["Headline"]
    assert len(found["Largest moves"]) == 1 + 10


def test_a_revised_value_is_found_in_its_file_and_row(project, diff):
    old = one_value(pd.read_csv("macro.csv"), "gdp", period="2000Q1")
    project.revise("macro.csv", "2000Q1", 9.5)
    project.rebuild("series")
    found = diff("--table", "series")
    assert [line.split()[0] for line in found["Raw files"]] == ["macro.csv"] and "Settings" not in found
    assert found["Tables that differ"] == ["series 1 value changed"]
    assert found["Largest moves"][1:] == [f"series 2000Q1, gdp value {old:g} 9.5 {9.5 - old:+.4g}"]


def test_an_added_scenario_adds_rows_and_moves_nothing(project, diff):
    project.rebuild("stress", scenarios={"shock": {"shock": {"gdp": -3}}} | small_study()["scenarios"])
    found = diff("--table", "stress/headline")
    assert len(found["Settings"]) == 1 and found["Settings"][0].startswith("scenarios.shock not set -> {")
    assert found["Tables that differ"] == ["stress/headline 1 row added"] and "Largest moves" not in found


def test_settings_are_those_of_the_tables_and_not_of_an_earlier_report(project, diff):
    project.rebuild("stress", simulation={"horizon": 4, "draws": 300}, scenarios={"slump": {"paths": {"gdp": [-2]}}})
    assert diff()["Settings"] == [
        "scenarios.slump.paths.gdp [-1.0, -1.0, 0.0] -> [-2.0]",
        "simulation.draws 200 -> 300",
    ]


def test_an_added_section_shows_its_tables(project, diff):
    project.rebuild(diagnostics={"series": ["gdp"]})
    found = diff()
    assert "diagnostics/stationarity" in found["Tables only in results"][0]
    assert found["Settings"][0].startswith("diagnostics not set -> {")


@pytest.mark.parametrize("has_state", [True, False])
def test_other_code_and_libraries_are_named(project, diff, monkeypatch, has_state):
    real = fingerprint.code_behind

    def changed(rule):
        code, libraries = real(rule)
        return (code | {"stages/macro.py": "0" * 16}, libraries | {"numpy": "99"}) if rule == "macro" else real(rule)

    monkeypatch.setattr(fingerprint, "code_behind", changed)
    project.rebuild("macro")
    if not has_state:
        project.lose_state()
    found = diff()
    assert len(found["Code"]) == 1 and found["Code"][0].startswith(
        "stages/macro.py" if has_state else "source of macro"
    )
    assert found["Libraries"] == [f"numpy {np.__version__} -> 99"] and "Tables that differ" not in found


def test_a_table_saved_anew_is_compared_by_key_down_to_the_last_digit(project, diff):
    table = pd.read_parquet("results/series.parquet")
    table.loc[0, "value"] = np.nextafter(2, 3)
    table.loc[1, "origin"] = "guessed"
    pd.concat([table[:-2], table[5:6]])[::-1].drop(columns="frequency").to_parquet(
        "results/series.parquet", index=False
    )
    found = diff()
    assert found["Edited after the build"] == [str(Path("results/series.parquet"))]
    assert found["Tables that differ"] == [
        "series 2 values changed, 2 rows removed, 1 row added, columns removed: frequency"
    ]
    assert " 2 2.0000000000000004 " in found["Largest moves"][1] and "observed guessed" in found["Largest moves"][2]


def test_moves_are_ranked_within_their_unit_and_noise_near_zero_comes_last(project):
    def summary(values):
        keys = {"engine": "e", "scenario": "s", "segment": "total", "period": ["1", "2"] * 2, "statistic": "mean"}
        return pd.DataFrame(keys | {"measure": ["loss"] * 2 + ["default_rate"] * 2, "value": values})

    record = read_record(Path("results/stress/summary.parquet"))
    old, new = summary([1000, np.nan, 0.02, 1e-9]), summary([1100, 5, 0.03, -1e-9])
    assert [move.new for move in compare_tables(record, old, new, 9).moves] == [0.03, 1100, -1e-9, 5]


def test_the_lists_of_a_shard_are_compared(project, diff):
    shard = "parts/simulate.baseline.0/shard_sums"
    project.edit_table(shard, "values", lambda values: [*values, 1.0])
    assert diff("--table", shard)["Tables that differ"] == [f"{shard} 1 value changed"]


def test_mistakes_get_a_remedy(project, command):
    assert "Did you mean 'stress/summary'?" in command("diff", "results", "results", "--table", "stress/sum", status=2)
    assert "nowhere does not exist" in command("diff", "results", "nowhere", status=2)
