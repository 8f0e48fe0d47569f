"""Runs a study's jobs up to its matrices and no further, and simulates firms and ratings for them."""

import json
from importlib import import_module

import numpy as np
import pandas as pd
from scipy.special import expit

from downturn.base.tables.store import read_table, write_table
from downturn.credit.migration.data_schemas import TABLES
from downturn.pipeline.migration_data_jobs import data_jobs
from downturn.pipeline.runner import recorded_warnings
from downturn.pipeline.task import Task
from downturn.study.model import Study

SCHEMAS = {schema.name: schema for schema in TABLES}


class Run(dict):
    """Tables by their name after `migration/`, with the study and the warnings."""

    def __missing__(self, name):
        if name.startswith("migration/"):
            raise KeyError(name)
        return self[f"migration/{name}"]

    def warned(self, words):
        return any(words in message for message in self.warnings)

    def matrix(self, table="average_matrix", value="probability", period=None):
        rows = self[table] if period is None else self[table].query("period == @period")
        states = self.study.migration.states
        return rows.pivot(index="from", columns="to", values=value).reindex(index=states, columns=states).to_numpy()


def run_to_matrices(folder, migration, files=None, step="run", **study):
    """`files` maps names to text or frames. Every table passes through the writer, as in a real run."""
    for name, content in (files or {}).items():
        (folder / name).write_text(content if isinstance(content, str) else content.to_csv(index=False), "utf-8")
    run = Run()
    run.study = Study.model_validate({"name": "test", "frequency": "annual", "migration": migration} | study)
    with recorded_warnings() as run.warnings:
        for job in data_jobs(run.study):
            task = Task(json.loads(json.dumps(job.settings)), dict(run), {name: folder / name for name in job.files})
            tables = getattr(import_module(f"downturn.pipeline.stages.{job.rule}"), step)(task)
            assert step == "check" or set(tables) == set(job.tables)
            for name, table in tables.items():
                write_table(folder / "table.parquet", table, SCHEMAS[name], {})
                run[name] = read_table(folder / "table.parquet")
    return run


def simulated_pds(seed=0, firms=300, years=8, missing=0.0):
    """Own PDs that drift from year to year, with the defaults that they imply."""
    random = np.random.default_rng(seed)
    score, alive, rows = random.normal(size=firms), np.ones(firms, dtype=bool), []
    for year in range(2001, 2001 + years):
        score = 0.9 * score + 0.44 * random.normal(size=firms)
        pds = expit(-3.5 + 0.9 * score)
        defaults = random.random(firms) < pds
        columns = {"firm": np.arange(firms), "year": year, "pd": pds, "default": defaults.astype(int)}
        rows.append(pd.DataFrame(columns)[alive & ((random.random(firms) >= missing) | defaults)])
        alive &= ~defaults
    return pd.concat(rows, ignore_index=True)


def simulated_actions(seed=0, issuers=60, actions=400):
    """Rating actions at random, with withdrawals, defaults, new ratings after both and several on one day."""
    random = np.random.default_rng(seed)
    days = random.choice(pd.date_range("2001-01-31", "2006-12-31", freq="ME"), actions)
    ratings = random.choice(["A", "B", "C", "D", "NR"], actions, p=[0.3, 0.3, 0.24, 0.08, 0.08])
    table = pd.DataFrame({"id": random.integers(issuers, size=actions), "date": days, "rating": ratings})
    table.loc[0, "date"] = pd.Timestamp("2006-12-31")
    return table
