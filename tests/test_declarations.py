"""A stage and an engine are each declared once."""

import re
from pathlib import Path

import pytest

from downturn.pipeline.catalog import schema_of, schemas
from downturn.pipeline.code import PACKAGE, code_behind
from downturn.pipeline.plan import STAGES
from downturn.study.engines import ENGINES

CHECKOUT = Path(__file__).resolve().parent.parent


def test_no_later_layer_tests_the_name_of_an_engine():
    name = f'"(?:{"|".join(ENGINES)})"'
    comparison = re.compile(rf"(?:==|!=|engine=|\bin \(|\bin \{{|isin\(\[) ?{name}")
    sources = [path for layer in ("report", "audit", "cli") for path in (PACKAGE / layer).rglob("*.py")]
    assert comparison.search('if engine == "migration":')
    assert [path.name for path in sources if comparison.search(path.read_text(encoding="utf-8"))] == []


def test_every_table_belongs_to_one_stage():
    names = [schema.name for stage in STAGES.values() for schema in stage.tables]
    assert len(names) == len(set(names))
    assert {name: schema_of(name) for name in names} == schemas()


@pytest.mark.parametrize("rule", ["simulate", "stress", "scenario", "backtest"])
def test_the_fingerprint_covers_engines_that_are_found_by_name(rule):
    assert {f"credit/{name}/engine.py" for name in ENGINES} <= code_behind(rule)[0].keys()


def test_reading_the_sources_depends_on_no_engine():
    assert [file for file in code_behind("sources")[0] if file.startswith(("credit/", "study/engines"))] == []
