"""Simulated macro data for tests. The R numbers that the tests quote come from these functions' output."""

import numpy as np

from downturn.base.periods import Frequency
from downturn.economy.macro.estimation import estimate
from downturn.study.macro import Macro
from simulated_series import known_dataset

START = 1980 * 4
TRANSITIONS = (np.array([[0.5, 0.1, 0], [-0.2, 0.6, 0.1], [0, 0.3, 0.4]]), np.diag([0.3, -0.3, 0.25]))
IMPACT = np.array([[1, 0, 0], [0.5, 0.8, 0], [-0.3, 0.2, 0.5]])


def noise(seed, *shape):
    # The legacy generator's stream is frozen across numpy versions, as quoted numbers need.
    return np.random.RandomState(seed).standard_normal(shape)


def stable_var(count=160, seed=1):
    values = noise(seed, count + 50, 3) @ IMPACT.T + [1, 0.5, -1]
    for row in range(2, len(values)):
        values[row] += TRANSITIONS[0] @ values[row - 1] + TRANSITIONS[1] @ values[row - 2]
    return dict(zip("abc", values[50:].T, strict=True))


def cointegrated(count=160, seed=2):
    """Two random walks b and c with drift, and a = 2 b - c + a stationary gap."""
    shocks = noise(seed, count, 3)
    b, c = np.cumsum(shocks[:, 1:] + [0.2, 0.1], axis=0).T
    return {"a": 2 * b - c + arma([0.5], [], count, seed + 1000), "b": b, "c": c}


def arma(ar, ma, count=160, seed=3):
    shocks = noise(seed, count + 200)
    values = np.convolve(shocks, [1, *ma])[: len(shocks)]
    for row in range(len(ar), len(values)):
        values[row] += sum(weight * values[row - lag] for lag, weight in enumerate(ar, 1))
    return values[200:]


def dataset_of(columns, window=None, definitions=None, frequency=Frequency.QUARTERLY):
    return known_dataset(columns, 1980 * frequency.per_year, window, definitions, frequency)


def write_quarterly_csv(path, columns):
    rows = [["period", *columns]]
    for index, values in enumerate(zip(*columns.values(), strict=True)):
        rows.append([Frequency.QUARTERLY.label(START + index), *(repr(float(value)) for value in values)])
    path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def macro_tables(columns, window=None, definitions=None, **section):
    """The macro stage's tables for these columns, without the hold-out unless it is asked for."""
    settings = {"variables": list(columns), "holdout": 0} | section
    return estimate(Macro(**settings), dataset_of(columns, window, definitions))
