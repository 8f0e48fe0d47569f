"""A build on Slurm equals a local one. It is not in the default test run; with_slurm.sh says how to start it."""

import shutil

from commands import Project, contents, finished
from pipeline import write_study
from small_study import three_engines, write_data

# The throwaway cluster has no accounting database to ask.
ON_SLURM = ("--", "--profile", "slurm", "--slurm-status-command", "squeue")


def test_a_build_on_slurm_is_the_local_build_byte_for_byte(tmp_path):
    local = Project(tmp_path / "local")
    write_data(local.folder)
    write_study(local.folder, three_engines(simulation={"horizon": 8, "draws": 20_000, "shards": 2}))
    cluster = Project(shutil.copytree(local.folder, tmp_path / "cluster"))
    jobs = local.rebuilt()

    assert cluster.rebuilt(*ON_SLURM) == jobs
    assert contents(cluster.results) == contents(local.results)
    states = finished(["squeue", "--noheader", "--states=all", "--format=%T"]).split()
    assert states == ["COMPLETED"] * len(jobs)
    assert cluster.rebuilt(*ON_SLURM) == set()
