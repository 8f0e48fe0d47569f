"""The whole pipeline on the default study, through the `downturn` command."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
from harness import Row, Run, require, timed_command

DOWNTURN = (sys.executable, "-m", "downturn")


class DefaultStudy:
    def __init__(self, folder: Path) -> None:
        timed_command(*DOWNTURN, "init", folder)
        self.path, self.results = folder / "study.yaml", folder / "results"
        self.settings = yaml.safe_load(self.path.read_text(encoding="utf-8"))

    def run(self, *arguments: str, cores: int = 2) -> Run:
        self.path.write_text(yaml.safe_dump(self.settings), encoding="utf-8")
        return timed_command(*DOWNTURN, "run", self.path, *arguments, "--results", self.results, "--cores", cores)

    def rebuild(self) -> Run:
        shutil.rmtree(self.results, ignore_errors=True)
        return self.run()

    def with_shock(self, size: float) -> Run:
        self.settings["scenarios"]["gdp_shock"]["shock"]["gdp_growth"] = size
        return self.run()

    def simulate_baseline(self, draws: int, shards: int, cores: int) -> Run:
        self.settings["scenarios"] = {}
        self.settings["simulation"] |= {"draws": draws, "shards": shards}
        self.run("default_rate", "portfolio_view", "migration", "scenarios")
        return self.run("stress", "--force", cores=cores)


@contextmanager
def default_study() -> Iterator[DefaultStudy]:
    with tempfile.TemporaryDirectory() as folder:
        yield DefaultStudy(Path(folder))


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def bench_commands() -> Iterator[Row]:
    with default_study() as study:
        for job, limit, runs in (
            ("`downturn --help`", 0.3, [timed_command(*DOWNTURN, "--help") for _ in range(5)]),
            ("default study: full rebuild", 30, [study.rebuild() for _ in range(3)]),
            ("default study: nothing to do", 3, [study.run() for _ in range(3)]),
            ("default study: one changed scenario", 7, [study.with_shock(size) for size in (-1, -2, -3)]),
        ):
            yield Row(job, median(runs), f"under {limit:g} s", median(runs).seconds < limit)


def bench_large_simulation() -> Iterator[Row]:
    with default_study() as study:
        small, large = (study.simulate_baseline(draws, shards=2, cores=1) for draws in (120_000, 1_200_000))
        met = large.seconds < 11 * small.seconds and large.peak_mb < 1.2 * small.peak_mb
        target = "at most about tenfold, in flat memory"
        yield Row("three engines, 1.2 million draws, one core", large, target, met, "120,000 draws", small)
        summary = (study.results / "stress" / "summary.parquet").read_bytes()
        both = study.simulate_baseline(1_200_000, shards=2, cores=2)
        require(summary == (study.results / "stress" / "summary.parquet").read_bytes(), "two cores changed a number")
        met = large.seconds > 1.7 * both.seconds
        yield Row("the same on two cores", both, "at least 1.7×", met, "one core", large, "identical bytes")
