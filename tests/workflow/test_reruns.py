"""Never stale and never needless, under both commands."""

import os
import shutil
from pathlib import Path

import pandas as pd
import yaml

from commands import CHECKOUT, Project, contents
from pipeline import build_file

SIMULATED = {"simulate.baseline.0", "simulate.slump.0", "stress", "report"}


def assert_equals_a_clean_build(project):
    assert contents(project.results) == contents(build_file(project.study, project.folder / "clean").folder)


def test_a_run_prints_a_line_per_stage_then_the_results(clean_build):
    lines = clean_build.output.splitlines()
    stages = {"sources", "series", "macro", "default_rate", "scenarios", "stress", "report"}
    assert sorted(line.split()[0] for line in lines[: len(stages)]) == sorted(stages)
    assert [line.split()[1] for line in lines if line.startswith("default_rate  ")][-2:] == ["baseline", "slump"]
    assert lines[-1] == f"Report: {Path('results', 'report.html')}"


def test_what_changes_no_meaning_rebuilds_nothing(project, clean_build, tool):
    def reversed_keys(value):
        return {key: reversed_keys(value[key]) for key in reversed(value)} if isinstance(value, dict) else value

    study = reversed_keys(yaml.safe_load(project.study.read_text()))
    study["simulation"]["seed"] = 1
    project.study.write_text("# A comment.\n" + yaml.safe_dump(study, sort_keys=False, default_flow_style=True))
    for path in (project.folder / "macro.csv", project.results / "series.parquet"):
        os.utime(path, (4e9, 4e9))
    shutil.rmtree(project.results / ".downturn" / ".snakemake")
    assert project.rebuilt(tool=tool) == set()
    assert set(project.status().values()) == {"up to date"}
    assert contents(project.results) == clean_build.contents


def test_a_changed_key_rebuilds_what_it_affects(project, tool):
    project.edit(lambda study: study["portfolio"].update(capital=70))
    status = project.status()
    assert status["stress"] == "stale: settings changed: portfolio.capital"
    assert status["default_rate"] == status["scenarios"] == "up to date"
    assert project.rebuilt(tool=tool) == SIMULATED
    assert_equals_a_clean_build(project)


def test_a_revised_file_with_an_older_time_is_noticed(project, tool):
    path = project.folder / "macro.csv"
    pd.read_csv(path).eval("gdp = gdp + 1").to_csv(path, index=False)
    os.utime(path, (1e9, 1e9))
    before = pd.read_parquet(project.results / "series.parquet").query("series == 'gdp'")["value"]
    assert project.status()["sources"] == "stale: raw file changed: macro.csv"
    assert project.rebuilt("series", tool=tool) == {"sources", "series"}
    after = pd.read_parquet(project.results / "series.parquet").query("series == 'gdp'")["value"]
    assert (after - before).round(9).eq(1).all()
    assert project.status()["macro"].startswith("stale: upstream changed")


def test_an_edited_module_rebuilds_the_stages_that_import_it(project, tool, tmp_path):
    copy = tmp_path / "a checkout"
    for part in ("scripts", "rules", "profiles"):
        shutil.copytree(CHECKOUT / part, copy / part)
    shutil.copy(CHECKOUT / "Snakefile", copy)
    edited = Project(project.folder, copy, {"PYTHONPATH": str(copy / "scripts")})
    module = copy / "scripts/downturn/analysis/stress/distribution.py"
    module.write_text(module.read_text().replace("QUANTILES = (0.01,", "QUANTILES = (0.01, 0.05,"))
    assert edited.status()["stress"] == "stale: code changed: analysis/stress/distribution.py"
    assert edited.rebuilt(tool=tool) == {"stress", "report"}
    assert "q0.05" in set(pd.read_parquet(project.results / "stress/summary.parquet")["statistic"])


def test_a_new_library_version_rebuilds_the_stages_that_use_it(project, tool, tmp_path):
    def pretend(library):
        (tmp_path / library / f"{library}-99.dist-info").mkdir(parents=True)
        (tmp_path / library / f"{library}-99.dist-info/METADATA").write_text(f"Name: {library}\nVersion: 99\n")
        path = [str(tmp_path / library), *filter(None, [os.environ.get("PYTHONPATH")])]
        project.environment = {"PYTHONPATH": os.pathsep.join(path)}

    pretend("scipy")
    status = project.status()
    assert status["sources"] == "up to date"
    assert status["default_rate"].startswith("stale: library changed: scipy")
    pretend("jinja2")
    assert project.rebuilt(tool=tool) == {"report"}


def test_a_deleted_or_edited_table_is_built_again_alone(project, clean_build, tool):
    (project.results / "default_rate/fit.parquet").unlink()
    (project.results / "series.parquet").write_bytes(b"edited")
    status = project.status()
    assert status["default_rate"] == "stale: default_rate/fit.parquet is missing"
    assert status["series"] == "stale: series.parquet was edited"
    assert project.rebuilt(tool=tool) == {"series", "default_rate"}
    assert contents(project.results) == clean_build.contents


def test_a_new_scenario_touches_no_model_and_no_other_scenario_and_leaves_no_trace(project, clean_build, tool):
    project.edit(lambda study: study["scenarios"].update(jolt={"shock": {"gdp": -3}}))
    assert project.rebuilt(tool=tool) == {"scenario.jolt", "scenarios", "simulate.jolt.0", "stress", "report"}
    assert "jolt" in set(pd.read_parquet(project.results / "stress/summary.parquet")["scenario"])
    project.edit(lambda study: study["scenarios"].pop("jolt"))
    assert project.rebuilt(tool=tool) == {"scenarios", "stress", "report"}
    assert contents(project.results) == clean_build.contents


def test_removed_segments_and_sections_do_not_linger(project):
    def estimate_one_segment(study):
        del study["default_rate"]["segments"]["cards"]
        for section in ("macro", "portfolio", "scenarios", "simulation"):
            del study[section]

    project.edit(estimate_one_segment)
    assert project.rebuilt() == {"default_rate", "report"}
    assert not (project.results / "stress").exists()
    assert_equals_a_clean_build(project)


def test_force_reruns_the_named_stages_only(project, clean_build):
    assert project.rebuilt("macro", "--force") == {"macro"}
    assert set(project.status().values()) == {"up to date"}
    assert contents(project.results) == clean_build.contents


def test_a_dry_run_changes_no_result(project, clean_build, tool):
    project.edit(lambda study: study["macro"].update(lags=2))
    assert "macro" in project.run("--dry-run", tool=tool)
    assert contents(project.results) == clean_build.contents
    project.edit(lambda study: study["macro"].update(lags=1))
    assert project.rebuilt(tool=tool) == set()


def test_results_are_the_same_bytes_on_one_core_in_another_folder(project, clean_build):
    shutil.rmtree(project.results)
    project.run("--cores", "1")
    assert contents(project.results) == clean_build.contents
