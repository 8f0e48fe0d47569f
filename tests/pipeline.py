"""Builds a study in this process, without Snakemake, for tests of the stages."""

from collections.abc import Mapping

import pandas as pd
import yaml

import fast_run
from downturn.pipeline.build import Build
from downturn.pipeline.runner import run_job


class Built(Mapping):
    def __init__(self, folder, warnings):
        self.folder = folder
        self.warnings = warnings

    def __getitem__(self, table):
        if table == "warnings" and not (self.folder / "warnings.parquet").exists():
            return pd.DataFrame({"message": pd.Series(self.warnings, dtype=str)})
        if not (self.folder / f"{table}.parquet").exists():
            raise KeyError(table)
        return pd.read_parquet(self.folder / f"{table}.parquet")

    def __iter__(self):
        paths = sorted(self.folder.rglob("*.parquet"))
        return iter(path.relative_to(self.folder).with_suffix("").as_posix() for path in paths)

    def __len__(self):
        return len(list(iter(self)))


def write_study(folder, study):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
    return path


def build(folder, study, *stages):
    return build_file(write_study(folder, study), folder / "results", *stages)


def build_file(path, results, *stages):
    fast_run.skip_because("it builds a study")
    run = Build(path, results, stages)
    run.lock()
    try:
        run.prepare()
        run.start()
        for name in run.unfinished():
            run_job(run.layout, name)
        run.finish(succeeded=True)
    finally:
        run.unlock()
    return Built(run.layout.results, run.warnings())
