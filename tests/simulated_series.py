"""Small datasets for the tests of expressions. All values are simulated."""

import numpy as np

from downturn.base.periods import Frequency, Window, parse_period
from downturn.base.time_series import TimeSeries
from downturn.data.reading.source_data import SourceData
from downturn.data.series.dataset import Dataset
from downturn.study.base import Sample


def at(label):
    return parse_period(label)[1]


def starting(label, values):
    frequency, first = parse_period(label)
    return TimeSeries.of(frequency, first + np.arange(len(values)), values)


def walk(length, seed=0, level=100.0):
    """A positive random walk with drift."""
    return level * np.exp(np.cumsum(np.random.default_rng(seed).normal(0.005, 0.02, length)))


def dataset(columns, series=None, frequency=Frequency.QUARTERLY, **sample):
    """The columns are those of the source `file`, and each also defines a series of its name, where it can."""
    definitions = {name: f'file["{name}"]' for name in columns if name.isidentifier()} | (series or {})
    window = Sample(**sample).window(frequency) if sample else Window()
    return Dataset(frequency, window, definitions, {"file": SourceData("file.csv", columns)})


def known_dataset(columns, start, window=None, definitions=None, frequency=Frequency.QUARTERLY):
    """Ready series, without a file behind them. Arrays begin in period `start`; a TimeSeries is taken as it is."""
    known = {
        name: one if isinstance(one, TimeSeries) else TimeSeries.of(frequency, start + np.arange(len(one)), one)
        for name, one in columns.items()
    }
    return Dataset(frequency, window or Window(), definitions or {}, known=known)


def labelled(series):
    pairs = zip(series.frequency.labels(series.periods), series.values, strict=True)
    return {label: float(value) for label, value in pairs if not np.isnan(value)}
