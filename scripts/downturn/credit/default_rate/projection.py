"""A fitted model read back from its tables, in the form that a simulation needs."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import ordinals_of, parse_period
from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.estimate import FACTOR_TERMS
from downturn.credit.default_rate.links import LINKS, Link
from downturn.credit.engine import Setting
from downturn.stats.covariance import covariance_root
from downturn.stats.pooling import first_holders, root_with_shared
from downturn.study.factor_equation import is_regressor

SHOCK_SD, ATANH_PHI, LAST_EFFECT = FACTOR_TERMS


@dataclass(frozen=True)
class SegmentModel:
    name: str
    link: Link
    parameters: dict[str, float]
    """The slopes and FACTOR_TERMS."""
    deviation: float
    regressors: dict[str, tuple[float, float]]
    """Each with its range in estimation."""
    gap: int
    """Periods from the last estimate of the factor to the jump-off."""
    shocks: TimeSeries
    shock_sds: TimeSeries
    mean_rate: float
    total_rho: float
    band_scale: float = 1.0

    @property
    def dynamic(self) -> bool:
        return self.parameters[ATANH_PHI] != 0


@dataclass(frozen=True)
class Uncertainty:
    """The sampling distribution of one fit's parameters."""

    labels: list[tuple[str, str]]
    """Segment and term."""
    root: Floats


@dataclass(frozen=True)
class Projection:
    segments: list[SegmentModel]
    shock_root: Floats
    """Of the correlation of the segments' shocks."""
    start_root: Floats
    """Of the covariance of the errors in their last effects."""
    uncertainties: list[Uncertainty]
    pooled: dict[tuple[str, str], str] = field(default_factory=dict)
    """By segment and term, the segment whose sampling error a pooled slope takes."""


def load_projection(tables: Tables, setting: Setting) -> Projection:
    names = tables[schemas.STATE.name]["segment"].tolist()
    pairs = tables[schemas.FACTOR_CORRELATION.name]
    shocks, last = (
        pairs.pivot(index="segment", columns="other", values=column).loc[names, names].to_numpy()
        for column in ("shock_correlation", "last_covariance")
    )
    segments, variances = zip(*(_segment(name, tables, setting) for name in names), strict=True)
    spread = np.sqrt(np.diag(last))
    scale = np.array([segment.deviation for segment in segments]) * np.sqrt(variances) / np.where(spread > 0, spread, 1)
    start_root = scale[:, None] * covariance_root(last)
    table = tables[schemas.COVARIANCE.name]
    joint = bool((table["segment"] != table["other"]).any())
    slopes = {model.name: {term: model.parameters[term] for term in model.regressors} for model in segments}
    pooled = {} if joint else first_holders(slopes)
    fits = [table] if joint else [rows for _, rows in table.groupby("segment")]
    return Projection(
        list(segments), covariance_root(shocks), start_root, [_uncertainty(rows, pooled) for rows in fits], pooled
    )


def _rows(tables: Tables, table: str, segment: str) -> pd.DataFrame:
    return tables[table][tables[table]["segment"] == segment]


def _segment(name: str, tables: Tables, setting: Setting) -> tuple[SegmentModel, float]:
    """With the variance of the factor from which its projection starts."""
    coefficients = _rows(tables, schemas.COEFFICIENTS.name, name).set_index("term")
    fit, state = (_rows(tables, schema.name, name).iloc[0] for schema in (schemas.FIT, schemas.STATE))
    history = _rows(tables, schemas.FITTED.name, name)
    periods, jump_off = np.array(ordinals_of(history["period"]), dtype=int), setting.macro.jump_off

    last = jump_off if pd.isna(state["period"]) else parse_period(state["period"])[1]
    factor, variance = state["factor"], state["factor_variance"]
    if last > jump_off:
        # The credit data outruns the macro data, so the projection starts from an earlier estimate.
        last, factor, variance = jump_off, 0.0, 1.0
        if earlier := int(np.sum(periods <= jump_off)):
            row = history.iloc[earlier - 1]
            last, factor, variance = periods[earlier - 1], row["factor"], row["factor_sd"] ** 2

    slopes = coefficients["glmm_estimate"].to_dict()
    deviation, phi = slopes.pop("rho"), slopes.pop("phi", 0.0)
    shock_sd = fit["band_scale"] * deviation * np.sqrt(1 - phi**2)
    own = {SHOCK_SD: shock_sd, ATANH_PHI: np.arctanh(phi), LAST_EFFECT: -deviation * factor}
    ranges = coefficients[["lowest", "highest"]].fillna({"lowest": -np.inf, "highest": np.inf})
    link = LINKS[fit["link"]]
    model = SegmentModel(
        name,
        link,
        slopes | own,
        deviation,
        {term: (lowest, highest) for term, lowest, highest in ranges.itertuples() if is_regressor(term)},
        int(jump_off - last),
        TimeSeries.of(setting.dataset.frequency, periods, history["shock"]),
        TimeSeries.of(setting.dataset.frequency, periods, history["shock_sd"]),
        float(link.expected_rate(slopes["const"], deviation) if pd.isna(fit["mean_rate"]) else fit["mean_rate"]),
        state["total_rho"],
        fit["band_scale"],
    )
    return model, variance


def _uncertainty(rows: pd.DataFrame, pooled: Collection[tuple[str, str]]) -> Uncertainty:
    matrix = rows.pivot(index=["segment", "term"], columns=["other", "other_term"], values="covariance")
    labels = sorted(matrix.index)
    shared = np.array([label in pooled for label in labels])
    return Uncertainty(labels, root_with_shared(matrix.loc[labels, labels].fillna(0).to_numpy(), shared))
