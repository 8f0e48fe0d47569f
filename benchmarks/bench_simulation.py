"""The `simulate` job as Snakemake runs it: Credit Portfolio View and a VAR, on simulated quarterly data."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, Run, timed, timed_command

SECTORS, VARIABLES, STEPS, QUARTERS, DRAWS, BLOCK = 8, 8, 12, 160, 1_000_000, 8192
PEER = "numpy drawing the normals alone"
MACRO = [f"x{number}" for number in range(VARIABLES)]
SEGMENTS = [f"sector{number}" for number in range(SECTORS)]


def write_study(folder: Path, draws: int, shards: int | None) -> Path:
    generator = np.random.default_rng(1)
    macro = generator.standard_normal((QUARTERS, VARIABLES))
    for quarter in range(1, QUARTERS):
        macro[quarter] += 0.6 * macro[quarter - 1]
    changes = 0.01 * (macro[:, :1] + np.roll(macro, -1, axis=1)) + 0.03 * generator.standard_normal((QUARTERS, SECTORS))
    table = np.hstack([macro, 1 / (1 + np.exp(3 - changes.cumsum(axis=0)))])
    rows = [f"{1980 + at // 4}Q{at % 4 + 1},{','.join(map(str, row))}" for at, row in enumerate(table)]
    (folder / "simulated.csv").write_text("\n".join([",".join(["period", *MACRO, *SEGMENTS]), *rows]), encoding="utf-8")
    regressors = [sorted({"x0", MACRO[(number + 1) % VARIABLES]}) for number in range(SECTORS)]
    study = {
        "frequency": "quarterly",
        "sources": {"file": "simulated.csv"},
        "series": {name: f'file["{name}"]' for name in (*MACRO, *SEGMENTS)},
        "macro": {"model": "var", "variables": MACRO, "lags": 2},
        "portfolio_view": {
            "segments": {
                name: {"rate": name, "regressors": own} for name, own in zip(SEGMENTS, regressors, strict=True)
            }
        },
        "portfolio": {
            "capital": 90,
            "rwa": 700,
            "segments": {name: {"exposure": 100, "lgd": 0.45} for name in SEGMENTS},
        },
        "scenarios": {"shock": {"shock": {"x0": 3}}},
        "simulation": {"horizon": STEPS, "draws": draws, "shards": shards},
    }
    (folder / "study.yaml").write_text(json.dumps(study), encoding="utf-8")
    return folder / "study.yaml"


def prepare(study: Path) -> None:
    """Build all that the `simulate` jobs need, and leave their orders."""
    from downturn.pipeline.build import Build
    from downturn.pipeline.runner import run_job

    build = Build(study, study.parent / "results", ["stress"])
    build.lock()
    for job in build.prepare():
        if not job.startswith(("simulate", "stress")):
            run_job(build.layout, job)


def simulate(draws: int, shards: int | None, repeats: int) -> Run:
    """The fastest run of one scenario's first job, start-up included."""
    from downturn.pipeline.layout import Layout

    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts from its parent's.
        timed_command(sys.executable, __file__, write_study(Path(folder), draws, shards))
        order = Layout(Path(folder) / "results").order("simulate.shock.0")
        runs = [timed_command(sys.executable, "-m", "downturn.pipeline.start_job", order) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def normals_alone() -> None:
    """As fast as numpy can: the job's own generator, writing into one buffer."""
    generator, block = np.random.Generator(np.random.SFC64(1)), np.empty((BLOCK, STEPS, SECTORS + VARIABLES))
    for first in range(0, DRAWS, BLOCK):
        generator.standard_normal(out=block[: DRAWS - first])


def paths_alone() -> Run:
    """Every draw's macro paths, NPL ratios, losses and capital, without start-up and without reducing them."""
    from downturn.base.tables.files import read_json
    from downturn.pipeline.layout import Layout
    from downturn.pipeline.runner import UpstreamTables
    from downturn.pipeline.stages.engines import load_sampler, load_setting
    from downturn.pipeline.stages.portfolio import load_projections
    from downturn.pipeline.task import Task
    from downturn.study.simulation import block_sizes

    with tempfile.TemporaryDirectory() as folder:
        prepare(write_study(Path(folder), DRAWS, 1))
        layout = Layout(Path(folder) / "results")
        settings = read_json(layout.order("simulate.shock.0"))["job"]["settings"]
        task = Task(settings, UpstreamTables(layout.results, layout.manifests()), {})
        setting = load_setting(task)
        projection = load_projections(task, setting)["portfolio_view"]
        sampler = load_sampler(task, setting, "shock", settings["constraints"])

    def work() -> None:
        for block, size in enumerate(block_sizes(DRAWS, STEPS)):
            projection.simulate(sampler.draws(block, size))

    return timed(work)


def bench_paths() -> Iterator[Row]:
    theirs, ours = timed(normals_alone), paths_alone()
    job = "Credit Portfolio View, 8 sectors, 8 macro variables, 12 steps, a million draws: the paths alone"
    yield Row(job, ours, "within 3×", ours.seconds <= 3 * theirs.seconds, PEER, theirs)


def bench_whole_job() -> Iterator[Row]:
    ours, theirs = simulate(DRAWS, shards=1, repeats=3), timed(normals_alone)
    job = "the same as one job, with start-up and 372 distributions"
    yield Row(job, ours, "under 10 s and 1 GB", ours.seconds < 10 and ours.peak_mb < 1000)
    yield Row("that job against the normals", ours, "within 3×", ours.seconds <= 3 * theirs.seconds, PEER, theirs)
    split = simulate(10 * DRAWS, shards=None, repeats=1)
    flat = split.peak_mb <= 1.25 * ours.peak_mb
    yield Row(
        "the same, ten million draws: one of the 39 jobs they take by default", split, "at most 1.25× the memory", flat
    )
    larger = simulate(10 * DRAWS, shards=1, repeats=1)
    flat = larger.peak_mb <= 1.25 * ours.peak_mb and larger.seconds <= 12 * ours.seconds
    yield Row(
        "the same, ten million draws forced into one job", larger, "at most 12× the time and 1.25× the memory", flat
    )


if __name__ == "__main__":
    prepare(Path(sys.argv[1]))
