"""After any interruption a plain rerun equals a clean build."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest

from commands import contents, finished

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
    [("downturn", "series", os.killpg), ("downturn", "stress", os.kill), ("snakemake", "macro", os.kill)],
    ids=["everything", "the parent alone", "snakemake alone"],
)
def test_kill_9(project, clean_build, tool, job, kill):
    with started_until(project, job, tool) as process:
        kill(process.pid, signal.SIGKILL)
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
