from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import check_grad

from downturn.base.periods import Window
from downturn.credit.migration.gaps.accuracy import masked_accuracy, masked_runs
from downturn.credit.migration.gaps.filling import filled_panel
from downturn.credit.migration.gaps.network import loss_and_gradient
from downturn.credit.migration.gaps.panel import MISSING, Panel
from downturn.study.migration_firms import Network

MATRIX = np.array([[0.55, 0.4, 0.05], [0.1, 0.5, 0.4], [0.35, 0.05, 0.6]])


def panel_of(grade, defaulted=None):
    defaulted = np.zeros(grade.shape, dtype=bool) if defaulted is None else defaulted
    return Panel(np.arange(len(grade)), 2000 + np.arange(grade.shape[1]), grade.astype(np.int8), defaulted, 3, True)


def spelt(*histories):
    """A digit is a grade, a dot a missing year and D a default."""
    cells = np.array([list(history) for history in histories])
    return panel_of(np.where(np.isin(cells, [".", "D"]), str(MISSING), cells).astype(int), cells == "D")


def markov_chain(firms=4000, years=8):
    random = np.random.default_rng(0)
    grade = [random.integers(3, size=firms)]
    for _ in range(years - 1):
        grade.append((random.random((firms, 1)) > MATRIX[grade[-1]].cumsum(axis=1)).sum(axis=1))
    return np.column_stack(grade)


@pytest.mark.parametrize("method", ["neural_network", "markov"])
def test_only_short_gaps_inside_a_history_are_filled(method):
    panel = spelt(*["000000"] * 30, "0.0..0", "0...00", ".00...", "00..D.", "0...D.", "0D.000")
    filled = filled_panel(panel, method, Network(), None, Window())
    marks = ["".join("x" if cell else "-" for cell in row) for row in (filled.grade != panel.grade)[30:]]
    assert marks == ["-x-xx-", "------", "------", "--xx--", "------", "------"]
    assert filled.grade[30].tolist() == [0] * 6


def test_the_markov_path_is_the_most_likely_one():
    ends = list(product(range(3), repeat=2))
    gappy = [[start, MISSING, MISSING, end, MISSING, start, start, start] for start, end in ends]
    filled = filled_panel(panel_of(np.vstack([gappy, markov_chain()])), "markov", Network(), None, Window())
    for (start, end), row in zip(ends, filled.grade, strict=False):
        two = MATRIX[start][:, None] * MATRIX * MATRIX[:, end]
        one = MATRIX[end] * MATRIX[:, start]
        assert two[row[1], row[2]] == pytest.approx(two.max(), rel=0.03)
        assert one[row[4]] == pytest.approx(one.max(), rel=0.03)


def test_the_networks_gradient():
    random = np.random.default_rng(1)
    data = random.normal(size=(20, 4)), random.poisson(3, (20, 3)).astype(float)
    loss, gradient = (lambda flat, part=part: loss_and_gradient(flat, *data)[part] for part in range(2))
    assert check_grad(loss, gradient, random.normal(size=5 * 6 + 7 * 3)) < 1e-6


def test_the_network_learns_from_the_grade_before_last_and_from_the_economy():
    random = np.random.default_rng(2)
    recession = np.array([0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 0])
    grade = random.integers(3, size=(600, 12))
    for year in range(2, 12):
        grade[:, year] = (grade[:, year - 2] + recession[year]) % 3
    panel, sample = panel_of(grade), Window(start=2002)

    def accuracy(macro):
        return masked_accuracy(panel, "markov", Network(), macro, sample).query("length == 'all'").set_index("method")

    informed = accuracy(pd.DataFrame({"recession": recession}))["accuracy"]
    assert informed["neural_network"] == 1
    assert informed["carry_forward"] < 0.45
    assert accuracy(None)["accuracy"]["neural_network"] < 0.8


def test_masked_accuracy_matches_what_the_chain_implies():
    table = masked_accuracy(panel_of(markov_chain(12_000)), "markov", Network(), None, Window())
    accuracy = table.query("length == '1'").set_index("method")["accuracy"]
    shares = np.linalg.matrix_power(MATRIX, 50)[0]
    assert accuracy["carry_forward"] == pytest.approx(shares @ np.diag(MATRIX), abs=0.03)
    assert accuracy["markov"] == pytest.approx(shares @ (MATRIX[:, :, None] * MATRIX).max(axis=1).sum(axis=1), abs=0.03)


def test_masked_runs_hide_known_grades_between_known_ends():
    grade = markov_chain()
    grade[np.random.default_rng(3).random(grade.shape) < 0.3] = MISSING
    runs = masked_runs(panel_of(grade), Window(), seed=1)
    assert set(runs.length) == {1, 2}
    for cells in (runs.cells(), (runs.firm, runs.first - 1), (runs.firm, runs.first + runs.length)):
        assert (grade[cells] != MISSING).all()
