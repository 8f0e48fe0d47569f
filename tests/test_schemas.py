"""Builds studies that between them write every declared table, and holds each file against its schema."""

import hashlib
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from downturn.base.tables.store import read_record
from downturn.pipeline.catalog import schemas
from downturn.pipeline.plan import STAGES
from migration_runs import simulated_actions, simulated_pds
from pipeline import build
from simulated_banks import made_up_banks, system_study
from small_study import PORTFOLIO_VIEW, small_study, three_engines, write_data

PARQUET_TYPES = {
    "text": "string",
    "number": "double",
    "integer": "int64",
    "flag": "bool",
    "numbers": "list<element: double>",
    "integers": "list<element: int64>",
}
# Fractions that are no shares or probabilities, and so may leave 0..1. Every other fraction must stay inside.
SIGNED = {
    **{
        f"backtest/{name}": {"bias", "crps_gap"}
        for name in ("scores", "by_horizon", "cumulative", "recessions", "before_downturns")
    },
    "stress/model_risk_segments": {"rate"},
    "stress/worst_stretch": {"rate", "worst_rate"},
    "stress/capital_fall": {"fall", "from_income", "from_other", "from_rwa"},
    "banks/concentration": {"lowest_ratio"},
    "stress/waterfall": {"ratio"},
    "stress/attribution": {"ratio_change"},
    "stress/released_defaults": {"flattered_by"},
    "stress/headline": {"lowest_ratio", "lowest_ratio_q1"},
}
UNBOUNDED = {
    "macro/holdout": {"relative_rmse"},
    "migration/book_grades": {"risk_weight"},
    "migration/bucket_methods": {"excess"},
    "stress/attribution": {"share"},
}
SEARCH = {"candidates": {"gdp": "any", "jobs": "any"}, "max_regressors": 1}


def studies():
    firms = {
        "rate": 'credit["firms"]',
        "search": SEARCH,
        "specifications": {"jobs_alone": {"regressors": ["jobs"]}},
    }
    cards = {"rate": 'credit["cards"]', "regressors": ["jobs"], "sensitivity": {"jobs": [5, 7]}}
    segments = {name: keys | {"maturity": 2} for name, keys in small_study()["portfolio"]["segments"].items()}
    accounts = {"provisions": "ifrs9", "allowance": 10, "segments": segments}
    accounts["concentration"] = {"exposures": [20], "lgd": 0.5}
    yield three_engines(
        diagnostics={"series": ["gdp", "jobs"], "cointegration": {"both": {"series": ["gdp", "jobs"], "lags": 2}}},
        default_rate={"segments": {"firms": firms, "cards": cards}},
        portfolio_view=PORTFOLIO_VIEW
        | {
            "segments": {"firms": {"rate": 'credit["npl"]', "search": SEARCH}},
            "specifications": {"b": {"own_lags": 2}},
        },
        portfolio=three_engines()["portfolio"] | accounts,
        simulation={"horizon": 4, "draws": 200},
        backtest={
            "origins": ["2019Q4..2021Q4"],
            "horizon": 4,
            "draws": 100,
            "downturns": ["2020Q1..2020Q2"],
            "recession": "gdp - 2",
        },
    )
    bare = dict.fromkeys(("default_rate", "portfolio", "scenarios", "simulation"))
    own_pds = {"path": "firms.csv", "pd": "pd", "defaults_next_period": "default", "calibrate": True}
    yield small_study(
        **bare,
        macro={
            "model": "vecm",
            "variables": ["gdp", "jobs"],
            "lags": 2,
            "rank": 1,
            "specifications": {"b": {"lags": 1}},
        },
        migration={
            "grades": ["A", "B", "C"],
            "firms": own_pds,
            "buckets": {"max_share": 0.6, "evolution": {"generations": 5}},
            "network": {"neurons": 2},
            "bootstrap": {"draws": 20},
            "groups": {"good": ["A"], "bad": ["B", "C"]},
            "search": SEARCH,
        },
    )
    yield small_study(
        **bare,
        macro={"model": "arima", "variables": ["gdp"]},
        migration={"grades": ["A", "B", "C"], "ratings": "ratings.csv", "bootstrap": {"draws": 20}},
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Each schema's files, with their results folder."""
    folders = []
    for study in studies():
        # One report is enough.
        stages = ("macro", "migration") if folders else ()
        folder = tmp_path_factory.mktemp("schemas")
        write_data(folder)
        firms = simulated_pds(years=12, missing=0.1)
        firms.loc[0, "pd"] = np.nan
        firms.to_csv(folder / "firms.csv", index=False)
        simulated_actions().to_csv(folder / "ratings.csv", index=False)
        folders.append(build(folder, study, *stages).folder)
    folder = tmp_path_factory.mktemp("schemas")
    write_data(folder)
    direct_rate = {"segments": {"firms": {"rate": "0.001 * abs(jobs)"}}}
    study = system_study(folder, made_up_banks(6)) | {"direct_rate": direct_rate}
    folders.append(build(folder, study, "banks", "stress").folder)
    files = {}
    for results in folders:
        for path in results.rglob("*.parquet"):
            files.setdefault(read_record(path)["table"], []).append((results, path))
    return files


def test_every_declared_table_is_built_with_rows_and_no_other(built):
    filled = {name for name, files in built.items() if any(pq.read_metadata(path).num_rows for _, path in files)}
    assert filled == set(built) == set(schemas())


def test_every_table_and_column_is_described():
    for schema in schemas().values():
        names = [column.name for column in schema.columns]
        assert schema.keys and len(set(names)) == len(names), schema.name
        assert all(re.fullmatch(r"[a-z][a-z0-9_]*", name) for name in names), schema.name
        assert all(part.meaning.endswith(".") for part in (schema, *schema.columns)), schema.name


def each_file(built):
    for name, files in built.items():
        yield from ((schemas()[name], results, path) for results, path in files)


def test_columns_types_and_keys_are_as_declared(built):
    for schema, _, path in each_file(built):
        table = pq.read_table(path)
        declared = [(column.name, PARQUET_TYPES[column.kind]) for column in schema.columns]
        assert [(field.name, str(field.type)) for field in table.schema] == declared, path
        keys = table.select([column.name for column in schema.keys]).to_pandas()
        assert not keys.duplicated().any() and keys.notna().all(axis=None), path
        if "period" in keys:
            assert keys["period"].str.fullmatch(r"\d{4}(Q[1-4]|H[12]|-\d\d(-\d\d)?)?").all(), path


def test_fractions_are_in_range(built):
    outside = []
    for schema, _, path in each_file(built):
        table = pq.read_table(path).to_pandas()
        for name in (column.name for column in schema.columns if column.unit == "fraction"):
            low, high = (-1, 1) if name in SIGNED.get(schema.name, ()) else (0, 1)
            values = table[name].dropna()
            holds = np.isfinite(values) if name in UNBOUNDED.get(schema.name, ()) else values.between(low, high)
            outside += [] if holds.all() else [(schema.name, name, values.min(), values.max())]
    assert not outside


def test_every_table_carries_a_true_record(built):
    for schema, results, path in each_file(built):
        record = read_record(path)
        assert (record["format"], record["meaning"]) == (1, schema.meaning) and record["stage"] in STAGES
        assert record["keys"] == [column.name for column in schema.keys]
        assert [(c["name"], c["unit"], c["meaning"]) for c in record["columns"]] == [
            (c.name, c.unit, c.meaning) for c in schema.columns
        ]
        assert record["settings"] and record["code"]["version"] and record["libraries"]["numpy"]
        inputs = {results / f"{name}.parquet": digest for name, digest in record["inputs"]["tables"].items()}
        inputs |= {results.parent / name: digest for name, digest in record["inputs"]["files"].items()}
        assert all(hashlib.sha256(file.read_bytes()).hexdigest() == digest for file, digest in inputs.items()), path
