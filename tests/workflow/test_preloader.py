"""A job behaves the same in a fork of the preloader as in a process of its own."""

import os
import sys

import pytest

from commands import contents

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a preloader")


def run_with(project, hook, status=0):
    """Reruns one stage, with a line of Python that runs when the preloader starts."""
    folder = project.folder / "hook"
    folder.mkdir()
    condition = "'downturn.pipeline.preloader' in sys.orig_argv"
    (folder / "sitecustomize.py").write_text(f"import os, sys\nif {condition}:\n    {hook}\n")
    project.environment = {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}
    return project.run("macro", "--force", status=status)


def in_fork(action):
    """At the moment when a job opens its order."""
    return f"sys.addaudithook(lambda event, on: event == 'open' and 'orders/' in str(on[0]) and {action})"


def test_jobs_start_by_themselves_when_it_dies(project, clean_build):
    assert "macro           built" in run_with(project, "os._exit(1)")
    assert contents(project.results) == clean_build.contents


def test_a_killed_fork_is_a_killed_job(project, clean_build):
    assert "The job macro was killed" in run_with(project, in_fork("os.kill(os.getpid(), 9)"), status=70)
    assert contents(project.results) == clean_build.contents


def test_a_crash_in_a_fork_reaches_the_job_s_log(project):
    said = run_with(project, in_fork("1 / 0"), status=70)
    assert "ZeroDivisionError" in said and "The job macro failed" in said
