"""The examples `czech` and `finland-simulated` against Jakubík's papers."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from pipeline import build, build_file

EXAMPLES = Path(__file__).parents[2] / "examples"
FINLAND = EXAMPLES / "finland-simulated"

# Table 2 of P. Jakubík, "Macroeconomic Environment and Credit Risk", in percent: by inflation and interest rate, the
# quarterly default rate at GDP growth of -1, 0, ..., 6.
CZECH_TABLE_2 = {
    (1, 2): [2.3, 2.1, 1.8, 1.6, 1.4, 1.2, 1.1, 1.0],
    (1, 3): [2.5, 2.2, 2.0, 1.7, 1.5, 1.3, 1.2, 1.0],
    (1, 4): [2.6, 2.4, 2.1, 1.8, 1.6, 1.4, 1.3, 1.1],
    (1, 5): [2.8, 2.5, 2.2, 2.0, 1.8, 1.5, 1.4, 1.2],
    (1, 8): [3.4, 3.0, 2.7, 2.4, 2.1, 1.9, 1.7, 1.5],
    (2, 3): [2.3, 2.1, 1.8, 1.6, 1.4, 1.3, 1.1, 1.0],
    (2, 4): [2.5, 2.2, 2.0, 1.7, 1.5, 1.4, 1.2, 1.0],
    (2, 5): [2.7, 2.4, 2.1, 1.9, 1.6, 1.5, 1.3, 1.1],
    (2, 8): [3.2, 2.9, 2.6, 2.3, 2.0, 1.8, 1.6, 1.4],
    (3, 4): [2.4, 2.1, 1.9, 1.6, 1.4, 1.3, 1.1, 1.0],
    (3, 5): [2.5, 2.2, 2.0, 1.8, 1.6, 1.4, 1.2, 1.1],
    (3, 8): [3.0, 2.7, 2.4, 2.2, 1.9, 1.7, 1.5, 1.3],
    (4, 5): [2.4, 2.1, 1.9, 1.7, 1.5, 1.3, 1.1, 1.0],
    (4, 6): [2.5, 2.3, 2.0, 1.8, 1.6, 1.4, 1.2, 1.1],
    (4, 8): [2.9, 2.6, 2.3, 2.0, 1.8, 1.6, 1.4, 1.2],
}


def test_the_czech_example_gives_all_120_cells_of_table_2(tmp_path):
    table = build_file(EXAMPLES / "czech" / "study.yaml", tmp_path, "default_rate")["default_rate/sensitivity"]
    points = (100 * table.pivot(index="point", columns="term", values="value")).round()
    points["rate"] = (100 * table.groupby("point")["default_rate"].first()).round(1)
    grid = points.pivot(index=["lag(inflation, 2)", "lag(interest_rate, 4)"], columns="gdp_growth", values="rate")
    cells = grid.loc[list(CZECH_TABLE_2)].to_numpy()
    assert cells.size == 120
    assert cells.tolist() == list(CZECH_TABLE_2.values())


def test_the_constant_of_finnish_table_4_gives_its_monthly_and_yearly_rates(tmp_path):
    segment = {"coefficients": {"const": -2.9528, "x": 0, "rho": 0.017}, "sensitivity": {"x": [0]}}
    study = {"name": "table-4", "frequency": "monthly", "default_rate": {"segments": {"economy": segment}}}
    (row,) = build(tmp_path, study, "default_rate")["default_rate/sensitivity"].itertuples()
    assert (round(100 * row.default_rate, 2), round(100 * row.annual_multiplied, 2)) == (0.16, 1.89)


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(FINLAND / "generate.py"))


@pytest.fixture(scope="module")
def finland(tmp_path_factory):
    study = yaml.safe_load((FINLAND / "study.yaml").read_text(encoding="utf-8"))
    study["sources"] = {name: str(FINLAND / path) for name, path in study["sources"].items()}
    study["simulation"]["draws"] = 1000
    return build(tmp_path_factory.mktemp("finland"), study, "stress")


def test_the_seeded_script_writes_the_shipped_data(script, tmp_path):
    script["generate"](tmp_path)
    written, shipped = ({path.name: path.read_text() for path in at.iterdir()} for at in (tmp_path, FINLAND / "data"))
    assert len(written) == 4
    assert written == shipped


def test_the_fit_recovers_the_published_estimates(script, finland):
    table = finland["default_rate/coefficients"].set_index(["segment", "term"])
    table = table.loc[[(sector, term) for sector in script["PUBLISHED"] for term in script["TERMS"]]]
    truth = np.ravel(list(script["PUBLISHED"].values()))
    assert np.abs((table["estimate"] - truth) / table["std_error"]).max() < 3
    assert np.sum((table["lower"] < truth) & (truth < table["upper"])) >= 27
    assert (table.xs("gdp_gap", level="term")["upper"] < 0).all()
    pairs = finland["default_rate/factor_correlation"].query("segment < other")["correlation"]
    assert_allclose(pairs.mean(), script["FACTOR_CORRELATION"], atol=0.1)


def test_the_finnish_scenarios_raise_losses_and_lower_capital(finland):
    for _, rows in finland["stress/headline"].groupby("engine"):
        headline = rows.set_index("scenario").loc[["baseline", "rate_shock", "slump"]]
        assert (np.diff(headline["loss"]) > 2).all()
        assert (np.diff(headline["lowest_ratio"]) < -0.002).all()
