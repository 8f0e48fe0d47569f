"""Descriptive statistics and correlations."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from scipy import special

from downturn.base.arrays import Floats
from downturn.data.diagnostics.sampled import Sampled


def describe(series: Sampled) -> dict[str, object]:
    values = series.values[series.kept]
    start, end = series.frequency.labels(series.periods[series.kept][[0, -1]])
    skewness = kurtosis = math.nan
    if _varies(values):
        standardised = (values - values.mean()) / values.std()
        skewness, kurtosis = float(np.mean(standardised**3)), float(np.mean(standardised**4))
    jarque_bera = len(values) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return {
        "frequency": str(series.frequency),
        "start": start,
        "end": end,
        "observations": len(values),
        "constructed_share": series.constructed_share,
        "mean": values.mean(),
        "median": np.median(values),
        "minimum": values.min(),
        "maximum": values.max(),
        "sd": values.std(ddof=1) if len(values) > 1 else math.nan,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "jarque_bera": jarque_bera,
        "p_value": math.exp(-jarque_bera / 2),
    }


def correlations(series: Mapping[str, Sampled]) -> Iterator[dict[str, object]]:
    """Both orders of each pair, and each series with itself. Pairs without a defined correlation have no row."""
    for (name, one), (other_name, other) in product(series.items(), repeat=2):
        if one.frequency != other.frequency:
            continue
        _, left, right = np.intersect1d(one.periods[one.kept], other.periods[other.kept], True, True)
        x, y = one.values[one.kept][left], other.values[other.kept][right]
        if len(x) > 2 and _varies(x) and _varies(y):
            correlation = float(np.corrcoef(x, y)[0, 1])
            yield {
                "series": name,
                "other": other_name,
                "correlation": correlation,
                "p_value": special.betainc(len(x) / 2 - 1, 0.5, 1 - correlation**2),
                "observations": len(x),
            }


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())
