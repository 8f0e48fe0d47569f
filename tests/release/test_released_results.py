"""A results folder of release 0.1.0 opens whole today.

The archive holds a study of the simulated data in `small_study.py`, and what `downturn run study.yaml --results
results` of that release built from it. Snakemake's logs are left out, and the two paths in the run's record are
shortened. Never rebuild it with later code.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from commands import downturn
from downturn import open_results
from downturn.cli.app import main
from pipeline import build_file

ARCHIVE = Path(__file__).with_name("built_by_0.1.0.tar.xz")
TABLES = 85


def unpacked(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder


def table_names(results):
    return sorted(path.relative_to(results).with_suffix("").as_posix() for path in results.rglob("*.parquet"))


@pytest.fixture
def results(tmp_path):
    return unpacked(tmp_path) / "results"


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments, statuses=(0,)):
        monkeypatch.setattr(sys, "argv", ["downturn", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = "".join(capsys.readouterr())
        assert ended.value.code in statuses, printed
        return printed

    return run


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """`results` is rebuilt in place, the first stages through Snakemake. `before` is as released."""
    folder = unpacked(tmp_path_factory.mktemp("rerun"))
    shutil.copytree(folder / "results", folder / "before")
    downturn("run", "study.yaml", "series", "--results", "results", "--cores", 1, cwd=folder)
    build_file(folder / "study.yaml", folder / "results")
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_python_reads_every_table_with_its_columns_and_lineage(results):
    opened = open_results(results)
    assert sorted(opened) == table_names(results) and len(opened) == TABLES
    for name, table in opened.items():
        pd.testing.assert_frame_equal(table, pd.read_parquet(results / f"{name}.parquet"))
        assert opened.columns(name).index.tolist() == table.columns.tolist()
    assert "macro.csv" in opened.lineage("stress/headline")
    assert set(opened.verify()["kind"]) == {"stale"}


@pytest.mark.slow
def test_show_prints_every_table(results, command):
    for name in table_names(results):
        assert name in command("show", results / f"{name}.parquet", "--rows", 2)
    headline = results / "stress/headline.parquet"
    assert "0.0941" in command("show", headline, "--brief", "--where", "engine=migration", "--columns", "opening_ratio")
    assert "loss_q99" in [column["name"] for column in json.loads(command("show", headline, "--record"))["columns"]]


def test_lineage_reaches_the_raw_files(results, command):
    tree = command("lineage", results / "stress/headline.parquet")
    assert "credit.csv" in tree and "macro.csv" in tree and "changed since" not in tree
    assert "macro.csv" in command("lineage", results / "series.parquet", "--series", "jobs_change")


def test_verify_finds_only_that_the_code_has_moved_on(results, command):
    *findings, last = filter(None, command("verify", results, statuses=[1]).splitlines())
    assert {line.split()[0] for line in findings} == {"stale"}
    assert "87 result files and 2 raw files" in last


def test_verify_still_finds_an_edit(results, command):
    with (results / "report.html").open("a") as page:
        page.write("!")
    assert "edited report.html" in " ".join(command("verify", results, statuses=[1]).split())


def test_status_calls_the_build_stale(results, command):
    assert "stale" in command("status", results.parent / "study.yaml", "--results", results)


@pytest.mark.slow
def test_a_rerun_leaves_a_sound_folder_that_can_be_compared_with_the_released_one(rerun, command):
    assert "Nothing is edited" in command("verify", rerun / "results")
    assert "code" in command("diff", rerun / "before", rerun / "results", statuses=[0, 1]).lower()
    assert "No difference" in command("diff", rerun / "before", rerun / "before")


@pytest.mark.slow
def test_a_rerun_keeps_every_published_table_and_column(rerun):
    before, after = open_results(rerun / "before"), open_results(rerun / "results")
    for name in before:
        if not name.startswith("parts/"):
            assert set(before[name]) <= set(after[name]), name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["macro/coefficients", "default_rate/coefficients", "stress/headline", "stress/risk"])
def test_a_rerun_keeps_the_released_numbers(rerun, name):
    before, after = open_results(rerun / "before"), open_results(rerun / "results")
    keys = before.record(name)["keys"]
    # The release counted the credit cycle twice, so migration's losses are corrected.
    kept = before[name].query("engine != 'migration'") if "engine" in keys else before[name]
    old = kept.set_index(keys).select_dtypes("number")
    pd.testing.assert_frame_equal(after[name].set_index(keys).loc[old.index, old.columns], old, rtol=1e-4)
