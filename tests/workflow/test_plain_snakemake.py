"""The workflow as a Snakemake user meets it: file targets, dry runs, config files and modules."""

import sys

import pandas as pd
import pytest

from commands import CHECKOUT, downturn, finished

pytestmark = pytest.mark.slow
USERS_RULE = """
rule copy_losses:
    input:
        "{results}/stress/headline.parquet",
    output:
        "losses.parquet",
    run:
        shutil.copy(input[0], output[0])
"""


def snakemake(project, *arguments, snakefile=CHECKOUT / "Snakefile", status=0):
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile, "--cores", "1", *arguments]
    return finished(command, project.folder, status=status)


def halve_lgds(study):
    for segment in study["portfolio"]["segments"].values():
        segment["lgd"] /= 2


def losses(path):
    return pd.read_parquet(path)["loss"].to_numpy()


def every_file(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def test_a_table_as_target_is_built_again_after_a_changed_lgd(project):
    before = losses(project.results / "stress/headline.parquet")
    project.edit(halve_lgds)
    rebuilt = project.rebuilt("results/stress/headline.parquet", tool="snakemake")
    assert rebuilt == {"simulate.baseline.0", "simulate.slump.0", "stress"}
    assert losses(project.results / "stress/headline.parquet") == pytest.approx(before / 2)
    assert project.status()["report"].startswith("stale")


def test_as_a_module_it_runs_its_jobs_and_feeds_a_users_rule_the_new_losses(project):
    (project.folder / "mine").mkdir()
    results = project.results.rename(project.folder / "mine/results")
    (project.folder / "Snakefile").write_text(
        f"import shutil\n{USERS_RULE.format(results='mine/results')}\n"
        f"module downturn:\n    snakefile: {(CHECKOUT / 'Snakefile').as_posix()!r}\n"
        "    config: {'study': 'study.yaml', 'results': 'results'}\n    prefix: 'mine'\n\n"
        "use rule * from downturn as downturn_*\n"
    )
    snakemake(project, snakefile="Snakefile")
    before = losses(project.folder / "losses.parquet")
    project.edit(halve_lgds)
    snakemake(project, snakefile="Snakefile")
    assert losses(project.folder / "losses.parquet") == pytest.approx(before / 2)
    assert "Nothing to be done" in snakemake(project, snakefile="Snakefile")
    assert "up to date" in downturn("status", project.study, "--results", results).splitlines()[-2]


@pytest.mark.parametrize(("tool", "arguments"), [("snakemake", ["-n"]), ("downturn", ["--", "-n"])])
def test_a_dry_run_names_the_stale_jobs_and_writes_nothing(project, tool, arguments):
    before = every_file(project.results)
    project.edit(lambda study: study["scenarios"].update(jolt={"shock": {"gdp": -3}}))
    output = project.run(*arguments, tool=tool)
    assert "scenario=jolt" in output
    assert "rule macro" not in output
    assert every_file(project.results) == before


def test_a_config_file_is_the_study(project):
    project.edit(lambda study: study.update(name="mine"))
    snakemake(project, "sources", "--configfile", "study.yaml")
    assert set(pd.read_parquet(project.results / "mine/sources.parquet")["source"]) == {"macro", "credit"}
    assert not (project.results / "us-banks").exists()


def test_an_unknown_config_key_is_refused(project):
    assert "Did you mean 'study'?" in snakemake(project, "--config", "stdy=study.yaml", status=2)


def test_arguments_for_snakemake_keep_the_study_and_may_ask_for_less(project):
    project.edit(lambda study: study["series"].update(twice="2 * gdp"))
    assert project.rebuilt("--", "--until", "series", "--config", "foo=1") == {"series"}
    assert "twice" in set(pd.read_parquet(project.results / "series.parquet")["series"])
    assert "--configfile cannot come after --" in project.run("--", "--configfile", "other.yaml", status=2)
