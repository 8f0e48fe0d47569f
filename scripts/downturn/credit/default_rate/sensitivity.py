"""The expected default rate on a grid of regressors, as in Table 2 of Jakubík's Czech paper."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.estimate import SegmentEstimate
from downturn.credit.default_rate.links import annualised
from downturn.credit.default_rate.model import Model
from downturn.data.series.dataset import Dataset
from downturn.study.factor_equation import is_regressor


def sensitivity_table(model: Model, dataset: Dataset) -> pd.DataFrame:
    """A segment that has none of the grid's regressors is left out."""
    grids = {name: plan.sensitivity for name, plan in model.section.plans().items()}
    frames = [
        _on_grid(segment, grids[name], dataset).assign(segment=name)
        for name, segment in model.segments.items()
        if grids[name].keys() & set(segment.data.terms)
    ]
    empty = pd.DataFrame(columns=schemas.SENSITIVITY.column_names)
    return pd.concat(frames, ignore_index=True) if frames else empty


def _on_grid(segment: SegmentEstimate, grid: Mapping[str, Sequence[float]], dataset: Dataset) -> pd.DataFrame:
    slopes = dict(zip(segment.data.terms, segment.slopes, strict=True))
    history = dict(zip(segment.data.terms, segment.data.matrix.T, strict=True))
    axes = {
        term: grid.get(term) or [history[term][-1] if dataset.is_dummy(term) else history[term].mean()]
        for term in filter(is_regressor, slopes)
    }
    points = np.array(list(product(*axes.values())))
    index = slopes["const"] + points @ [slopes[term] for term in axes]
    per_year = dataset.frequency.per_year
    seasons = [slopes.get(f"season_{season + 1}", 0) for season in range(per_year)]
    rates = np.mean([segment.data.link.expected_rate(index + shift, segment.deviation) for shift in seasons], axis=0)
    rates = np.repeat(rates, len(axes))
    return pd.DataFrame(
        {
            "point": np.repeat(np.arange(1, len(points) + 1), len(axes)),
            "term": list(axes) * len(points),
            "value": points.ravel(),
            "varied": [term in grid for term in axes] * len(points),
            "default_rate": rates,
            "annual_compounded": annualised(rates, per_year, "compound"),
            "annual_multiplied": annualised(rates, per_year, "multiply"),
        }
    )
