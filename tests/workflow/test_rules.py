"""The rules say what the jobs declare."""

import re
import runpy
from pathlib import PureWindowsPath

import pytest
from snakemake.api import SnakemakeApi
from snakemake.linting.rules import RuleLinter
from snakemake.linting.snakefiles import SnakefileLinter
from snakemake.settings.types import ConfigSettings, ResourceSettings

from commands import CHECKOUT
from downturn.pipeline.plan import plan
from downturn.pipeline.rule_files import file_name, job_command
from downturn.study.loader import load_study
from pipeline import write_study
from small_study import small_study, three_engines, write_data

RULE_TEXTS = {
    block.partition('"')[0]: block
    for path in (CHECKOUT / "rules").glob("*.smk")
    for block in path.read_text(encoding="utf-8").split('wiring.planned("')[1:]
}
# Between them, these and the bundled studies must use every rule, and leave out every optional table once.
SMALL_STUDIES = {
    "small": small_study(),
    "arima": small_study(macro={"variables": ["gdp", "jobs"], "model": "arima"}),
    "reverse": three_engines(
        scenarios={"worst": {"reverse": {"capital_ratio": 0.08, "engine": "default_rate"}}},
        backtest={"origins": ["2020Q4"], "horizon": 4},
    ),
}


@pytest.fixture(scope="module")
def workflows(tmp_path_factory):
    """For each study: its file, its jobs, and the workflow as Snakemake reads it."""
    folder = tmp_path_factory.mktemp("rules")
    paths = [CHECKOUT / "config/config.yaml", *sorted(CHECKOUT.glob("examples/*/study.yaml"))]
    for name, study in SMALL_STUDIES.items():
        write_data(folder / name)
        paths.append(write_study(folder / name, study))
    plans = {path: plan(load_study(path)) for path in paths}
    loaded = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for path, jobs in plans.items():
            config = ConfigSettings(config={"study": str(path), "results": "out"})
            with SnakemakeApi() as api:
                workflow = api.workflow(ResourceSettings(cores=1), config, snakefile=CHECKOUT / "Snakefile")
                workflow.dag().printrulegraph()
                loaded.append((path, jobs, workflow._workflow))
    assert not (folder / "out").exists()
    return loaded


def test_snakemake_gives_each_job_the_files_that_it_declares(workflows):
    for study, jobs, workflow in workflows:
        outputs = {job.name: {f"out/{output}" for output in job.outputs} for job in jobs}
        for job in jobs:
            rule, wildcards = workflow.get_rule(job.rule), job.wildcards
            assert {file.apply_wildcards(job.wildcards) for file in rule.output} == outputs[job.name]
            read = {file for function in rule.input for file in function(wildcards)}
            raw_files = {(study.parent / file).as_posix() for file in job.files}
            assert read == raw_files.union(*(outputs[need] for need in job.needs)), job.name


def test_a_rule_names_the_tables_that_its_job_writes_in_every_study(workflows):
    always = {}
    for job in (job for _, jobs, _ in workflows for job in jobs):
        always[job.rule] = always.get(job.rule, set(job.tables)) & set(job.tables)
    named = {rule: re.search(r"job\.tables\((.*?)\)", text, re.DOTALL)[1] for rule, text in RULE_TEXTS.items()}
    assert {rule: set(re.findall(r'"(.*?)"', names)) for rule, names in named.items()} == always


def test_the_rule_graph_has_every_edge_of_every_study_and_no_other_rule(workflows):
    graph = runpy.run_path(str(CHECKOUT / "docs/rule_graph.py"))["rule_inputs"]()
    assert graph.keys() == RULE_TEXTS.keys()
    for job in (job for _, jobs, _ in workflows for job in jobs):
        assert {need.partition(".")[0] for need in job.needs} <= graph[job.rule]


def test_the_linter_misses_only_a_conda_environment(workflows):
    titles = set()
    for _, _, workflow in workflows:
        for linter in (SnakefileLinter(workflow, workflow.included), RuleLinter(workflow, workflow.rules)):
            findings, _ = linter.lint(json=True)
            titles |= {lint["title"] for finding in findings for lint in finding["lints"]}
    assert titles == {"Specify a conda environment or container for each rule."}


def test_windows_paths_get_forward_slashes_and_the_quotes_of_cmd():
    assert file_name(PureWindowsPath(r"..\stress\headline.parquet")) == "../stress/headline.parquet"
    command = job_command(r"C:\Program Files\python.exe", windows=True)
    assert command.startswith(r'"C:\Program Files\python.exe" -P')
    assert command.endswith('"{input.settings}" > "{log}" 2>&1')
