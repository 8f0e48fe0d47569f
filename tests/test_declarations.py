"""A stage and an engine are each declared once."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from downturn.pipeline.catalog import schema_of, schemas
from downturn.pipeline.code import PACKAGE, code_behind
from downturn.pipeline.plan import STAGES
from downturn.study.engines import ENGINES
from pipeline import write_study
from report_page import read_page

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


TOY_ENGINE = {
    "scripts/downturn/study/toy.py": """
from downturn.study.base import Section

class Toy(Section):
    segments: dict[str, float]

    def expressions(self):
        return {}

    projected = expressions
""",
    "scripts/downturn/credit/toy/__init__.py": "",
    "scripts/downturn/credit/toy/schemas.py": """
from downturn.base.tables.schema import SEGMENT, Schema, fraction

TABLES = (Schema("toy/rates", "Constant rates.", (SEGMENT,), (fraction("rate", "The rate."),)),)

def tables_for(section):
    return ("toy/rates",)
""",
    "scripts/downturn/credit/toy/engine.py": """
import numpy as np
from downturn.credit.engine import DEFAULT_RATE, CreditPaths

class ToySimulator:
    measure, regressors, observed = DEFAULT_RATE, {}, {}

    def __init__(self, table):
        self.segments, self.rates = list(table["segment"]), table["rate"].to_numpy()

    def simulate(self, draws):
        rates = np.ones((len(draws.periods), 1, draws.count)) * self.rates[:, None]
        return CreditPaths(draws.periods, self.segments, {DEFAULT_RATE: rates})

def simulator(section, tables, setting):
    return ToySimulator(tables["toy/rates"])
""",
    "scripts/downturn/pipeline/stages/toy.py": """
import pandas as pd
from downturn.study.toy import Toy

def run(task):
    return {"toy/rates": pd.DataFrame(task.section("toy", Toy).segments.items(), columns=["segment", "rate"])}
""",
    "rules/toy.smk": """
if job := wiring.planned("toy"):

    rule toy:
        input:
            settings=job.settings,
        output:
            job.tables("toy/rates"),
            job.optional_tables(),
        log:
            job.log,
        shell:
            wiring.command
""",
}
# In each existing file, what goes in before which text.
TOY_EDITS = {
    "scripts/downturn/study/engines.py": {
        "@dataclass": "from downturn.study.toy import Toy\n",
        "    @property\n    def engines": (
            '    toy: Annotated[Toy | None, EngineDeclaration("Plaything", "is flat.")] = None\n'
        ),
    },
    "Snakefile": {'include: "rules/scenarios.smk"': 'include: "rules/toy.smk"\n'},
}


@pytest.mark.slow
def test_a_new_engine_reaches_the_report_with_two_files_edited(tmp_path):
    for folder in ("scripts", "rules", "config", "profiles"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    shutil.copy(CHECKOUT / "Snakefile", tmp_path)
    for name, source in TOY_ENGINE.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    for name, insertions in TOY_EDITS.items():
        source = (tmp_path / name).read_text(encoding="utf-8")
        for place, addition in insertions.items():
            source = source.replace(place, addition + place, 1)
        (tmp_path / name).write_text(source, encoding="utf-8")
    study = {
        "frequency": "annual",
        "sample": {"end": 2025},
        "toy": {"segments": {"firms": 0.1}},
        "portfolio": {"capital": 200, "rwa": 1000, "segments": {"firms": {"exposure": 1000, "lgd": 0.5}}},
        "simulation": {"horizon": 2, "draws": 100},
    }
    command = [
        sys.executable,
        "-m",
        "downturn",
        "run",
        write_study(tmp_path, study),
        "--results",
        "out",
        "--cores",
        "1",
    ]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "scripts")}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    engines, _, baseline = read_page(tmp_path / "out" / "report.html").all("figure", "answer")[0].rows
    assert engines[1].startswith("Plaything")
    assert baseline[2] == "95.00"
