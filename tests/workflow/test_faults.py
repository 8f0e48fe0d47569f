"""After any interruption a plain rerun equals a clean build."""

import contextlib
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest

from commands import contents, finished
from pipeline import build_file

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses process groups")


def started_until(project, job, tool="downturn"):
    """A first build, returned at the moment `job` starts."""
    shutil.rmtree(project.results)
    process = subprocess.Popen(
        project.command(tool),
        cwd=project.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A shell that runs the tests in the background makes them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (project.results / f".downturn/logs/{job}.log").exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    return process


@pytest.mark.parametrize(
    ("tool", "job", "kill"),
    [("downturn", "series", "killpg"), ("downturn", "stress", "kill"), ("snakemake", "macro", "kill")],
    ids=["everything", "the parent alone", "snakemake alone"],
)
def test_kill_9(project, clean_build, tool, job, kill):
    with started_until(project, job, tool) as process:
        getattr(os, kill)(process.pid, signal.SIGKILL)
    draft = project.results / ".series.parquet.0123456789ab.downturn-tmp"
    draft.write_bytes(b"PAR1 half a table")
    assert "sources" not in project.rebuilt(tool=tool)
    assert contents(project.results) == clean_build.contents


def test_a_second_run_is_refused_and_ctrl_c_keeps_finished_work(project, clean_build):
    with started_until(project, "series") as process:
        os.killpg(process.pid, signal.SIGSTOP)
        try:
            for tool in ("downturn", "snakemake"):
                assert "another run is already using results" in project.run(tool=tool, status=2).splitlines()[-1]
        finally:
            os.killpg(process.pid, signal.SIGCONT)
            os.killpg(process.pid, signal.SIGINT)
        output = process.communicate()[0]
    assert process.returncode == 130
    assert output.splitlines()[-1].startswith("Interrupted")
    assert "Traceback" not in output
    assert "sources" not in project.rebuilt()
    assert contents(project.results) == clean_build.contents


def test_a_full_disk(project, clean_build):
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, "mount -t tmpfs none ."], cwd=project.folder).returncode
    ):
        pytest.skip("cannot mount a small disk here")
    shutil.rmtree(project.results)
    project.results.mkdir()
    run = shlex.join(project.command())
    script = f"""set -e
        mount -t tmpfs -o size=500k none results
        {run} > full.txt 2>&1 || echo "status $?" >> full.txt
        mount -o remount,size=100m results
        {run}
        cp -r results kept"""
    finished([*private, script], project.folder)
    *_, message, status = (project.folder / "full.txt").read_text().splitlines()
    assert status == "status 2"
    assert "no space left" in message
    assert contents(project.folder / "kept") == clean_build.contents


def test_a_killed_job_that_plain_snakemake_finished_is_not_built_again(project):
    with started_until(project, "stress") as process:
        os.killpg(process.pid, signal.SIGKILL)
    project.run(tool="snakemake")
    (project.results / "series.parquet").unlink()
    assert project.rebuilt() == {"series"}


def test_a_killed_job_is_named_and_the_earlier_results_are_put_back(project, clean_build):
    project.edit(lambda study: study["macro"].update(lags=2))
    hook = project.folder / "hook"
    hook.mkdir()
    (hook / "sitecustomize.py").write_text(
        "import os, sys\nif sys.orig_argv[-1].endswith('stress.json'):\n    os.kill(os.getpid(), 9)\n"
    )
    project.environment = {"PYTHONPATH": str(hook)}
    assert "The job stress was killed" in project.run(status=70)
    assert contents(project.results) == clean_build.contents
    project.environment = {}
    assert "macro           up to date" in project.run()
    assert contents(project.results) == contents(build_file(project.study, project.folder / "clean").folder)


EDITS = [
    lambda study: study["macro"].update(lags=3 - study["macro"]["lags"]),
    lambda study: study["default_rate"].update(link="probit" if "link" in study["default_rate"] else "logit"),
    lambda study: study["portfolio"].update(capital=study["portfolio"]["capital"] - 5),
    lambda study: study["scenarios"].pop("jolt", None) or study["scenarios"].update(jolt={"shock": {"gdp": -3}}),
    lambda study: (
        study["default_rate"].pop("sensitivity", None)
        or study["default_rate"].update(sensitivity={"gdp": [-1, 0], "jobs": [5, 6]})
    ),
]


@pytest.mark.parametrize("seed", range(2))
def test_kills_at_random_moments_after_random_edits(project, seed):
    chance = random.Random(seed)
    markers = project.results / ".downturn" / "done"
    for _ in range(3):
        for edit in chance.sample(EDITS, 2):
            project.edit(edit)
        started = time.time()
        jobs_to_wait_for, delay = chance.randrange(4), chance.uniform(0, 0.8)
        command = project.command()
        with subprocess.Popen(command, cwd=project.folder, stdout=subprocess.DEVNULL, start_new_session=True) as run:
            # Counted in jobs, so that a slow machine is not always killed before it starts.
            while run.poll() is None and touched_since(started, markers) < jobs_to_wait_for:
                time.sleep(0.02)
            time.sleep(delay)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    project.run()
    assert contents(project.results) == contents(build_file(project.study, project.folder / "clean").folder)


def touched_since(moment, folder):
    with contextlib.suppress(FileNotFoundError):
        return sum(path.stat().st_mtime > moment for path in folder.iterdir())
    return 0


def test_a_warning_that_the_locale_cannot_encode(project):
    def rename(study):
        study["default_rate"]["segments"] = {"Nefinanční podniky": {"rate": 'credit["npl"]', "regressors": ["gdp"]}}
        del study["portfolio"], study["scenarios"], study["simulation"]

    project.edit(rename)
    project.environment = {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        project.command(), cwd=project.folder, env=os.environ | project.environment, capture_output=True
    )
    assert done.returncode == 0
    assert "Nefinan?ní podniky" in done.stdout.decode("cp1252").partition("Warning")[2].splitlines()[0]
