"""Simulated default counts and rates from a latent-factor model with known parameters."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate.analysis import analyse
from downturn.credit.default_rate.links import LINKS
from downturn.credit.default_rate.observations import Counts, Rates
from downturn.data.series.dataset import Dataset
from downturn.study.default_rate import DefaultRate

FIRST = 2000 * 4
"""Samples are quarterly and start in 2000Q1."""


@dataclass(frozen=True)
class Simulated:
    """Arrays have a row for each segment."""

    gdp: np.ndarray
    factors: np.ndarray
    probabilities: np.ndarray
    defaults: np.ndarray
    obligors: np.ndarray
    link: str

    @property
    def periods(self):
        return FIRST + np.arange(len(self.gdp))

    def _design(self, rows):
        matrix = np.column_stack([np.ones(len(self.gdp)), self.gdp])
        return self.periods[rows], ("const", "gdp"), matrix[rows], LINKS[self.link]

    def counts(self, segment=0, rows=slice(None)):
        return Counts(*self._design(rows), self.defaults[segment, rows], self.obligors[segment, rows])

    def rates(self, segment=0, rows=slice(None)):
        return Rates(*self._design(rows), self.probabilities[segment, rows])

    def columns(self):
        """`gdp`, and the defaults `d0`, obligors `n0` and rate `r0` of each segment."""
        arrays = {"d": self.defaults, "n": self.obligors, "r": self.probabilities}
        return {"gdp": self.gdp} | {f"{key}{i}": row for key, rows in arrays.items() for i, row in enumerate(rows)}

    def dataset(self, window=None, **more):
        known = {
            name: TimeSeries.of(Frequency.QUARTERLY, FIRST + np.arange(len(values)), values)
            for name, values in (self.columns() | more).items()
        }
        return Dataset(Frequency.QUARTERLY, window or Window(), {}, known=known)

    def frame(self):
        return pd.DataFrame({"period": Frequency.QUARTERLY.labels(self.periods), **self.columns()})


def simulate(
    seed, periods=60, obligors=5000, const=-2.2, slope=-0.1, rho=0.02, phi=0.0, correlation=0.0, link="probit"
):
    """`rho` and `phi` may be lists, with an entry for each segment. `correlation` is that of the factors' shocks."""
    # The legacy generator's stream is frozen, so numbers quoted from R stay valid in every version of numpy.
    random = np.random.RandomState(seed)
    rho, phi = np.broadcast_arrays(np.atleast_1d(rho), phi)
    gdp = random.standard_normal(periods).round(3)
    normals = random.standard_normal((periods + 200, 1 + len(rho)))
    factors = np.sqrt(correlation) * normals[:, :1] + np.sqrt(1 - correlation) * normals[:, 1:]
    for period in range(1, len(factors)):
        factors[period] = phi * factors[period - 1] + np.sqrt(1 - phi**2) * factors[period]
    factors, rho = factors[-periods:].T, rho[:, None]
    probabilities = LINKS[link].rate((const + slope * gdp - np.sqrt(rho) * factors) / np.sqrt(1 - rho))
    defaults = random.binomial(int(obligors), probabilities).astype(float)
    return Simulated(gdp, factors, probabilities, defaults, np.full(defaults.shape, float(obligors)), link)


def counted(segment=0, **keys):
    return {"defaults": f"d{segment}", "obligors": f"n{segment}", **keys}


def section(segments=None, **keys):
    return DefaultRate.model_validate({"regressors": ["gdp"], "segments": segments or {"a": counted()}, **keys})


def analysed(section, dataset):
    """The stage's tables by their short names, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tables = analyse(section, dataset)
    messages = "\n".join(str(warning.message) for warning in caught)
    return {name.removeprefix("default_rate/"): table for name, table in tables.items()}, messages
