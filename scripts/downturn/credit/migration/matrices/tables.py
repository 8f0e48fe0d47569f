"""The matrix tables, from the transition counts of any entry point."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.base.tables.long_form import long_table
from downturn.credit.migration.matrices.bootstrap import resampled_matrices
from downturn.credit.migration.matrices.estimate import (
    TransitionCounts,
    cumulative_pds,
    generator_of,
    pooled_matrix,
    pooled_rates,
    yearly_matrices,
)
from downturn.credit.migration.matrices.generator import ADJUSTMENTS, exponential, logarithm, one_jump_generator
from downturn.credit.migration.matrices.tally import Tally
from downturn.credit.migration.pd_floor import floored
from downturn.errors import WarningKind, warn
from downturn.study.migration_matrices import MatrixKeys


def matrix_tables(transitions: TransitionCounts, keys: MatrixKeys, intervals: bool = True) -> dict[str, pd.DataFrame]:
    observed = pooled_matrix(transitions, keys.grades)
    _warn_of_odd_pds(observed[:-1, -1], keys)
    average = floored(observed, keys.pd_floor)
    resampled = resampled_matrices(transitions, keys.bootstrap) if intervals else None
    resampled = None if resampled is None else floored(resampled, keys.pd_floor)
    generator, fit = _generator(transitions, observed, keys)
    summary = {
        "grade": keys.grades,
        "position": np.arange(1, len(keys.grades) + 1),
        "pd": average[:-1, -1],
        "default_source": "observed" if transitions.pooled_pds is None else "pooled_pd",
        "issuers": transitions.tally.at_risk.sum(axis=0) if transitions.tally.counted else np.nan,
    }
    return {
        "migration/matrices": _yearly_table(transitions, keys),
        "migration/average_matrix": _average_table(transitions, average, resampled, keys),
        "migration/generator": long_table({"from": keys.states, "to": keys.states}, intensity=generator),
        "migration/generator_fit": fit,
        "migration/grade_summary": pd.DataFrame(summary),
        "migration/default_curve": _curve_table(average, resampled, keys),
    }


def _warn_of_odd_pds(pds: Floats, keys: MatrixKeys) -> None:
    if not pds.any() and not keys.pd_floor:
        warn(
            WarningKind.PD_LEVEL,
            f"no issuer moves to '{keys.default}' in the sample, so every PD is zero and a book would lose nothing. "
            "Check `default` and `notches`, or give `pooled_pds`.",
        )
    elif pds[0] > pds[-1]:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"{keys.grades[0]} defaults more often than {keys.grades[-1]}. Check that `grades` lists the best first.",
        )


def _counts(tally: Tally, defaults_observed: bool) -> dict[str, Floats]:
    """The counts behind each cell, as year × state × state. The default row has none."""
    years, grades, states = tally.moves.shape
    count, issuers, withdrawn = np.full((3, years, states, states), np.nan)
    if tally.counted:
        count[:, :-1] = tally.moves
        issuers[:, :-1], withdrawn[:, :-1] = tally.at_risk[..., None], tally.withdrawn[..., None]
    if tally.duration:
        count[:, range(grades), range(grades)] = np.nan
    if not defaults_observed:
        count[..., -1] = np.nan
    return {"count": count, "issuers": issuers, "withdrawn": withdrawn}


def _yearly_table(transitions: TransitionCounts, keys: MatrixKeys) -> pd.DataFrame:
    tally = transitions.tally
    shown = ~np.isin(tally.years, transitions.pooled_only)
    empty = (tally.at_risk == 0) & shown[:, None]
    for grade in np.flatnonzero(empty.any(axis=0)):
        years = Frequency.ANNUAL.describe(tally.years[empty[:, grade]])
        warn(
            WarningKind.DATA,
            f"grade {keys.grades[grade]} has no issuers in {years}, so it has no row in the yearly matrices there.",
        )
    values = {"probability": yearly_matrices(transitions)} | _counts(tally, transitions.pooled_pds is None)
    table = long_table(
        {"period": Frequency.ANNUAL.labels(tally.years), "from": keys.states, "to": keys.states}, **values
    )
    has_row = np.column_stack([~empty & shown[:, None], shown])
    return table[np.repeat(has_row.ravel(), len(keys.states))].reset_index(drop=True)


def _average_table(
    transitions: TransitionCounts, average: Floats, resampled: Floats | None, keys: MatrixKeys
) -> pd.DataFrame:
    counts = _counts(transitions.tally, transitions.pooled_pds is None)
    totals = {name: yearly.sum(axis=0) for name, yearly in counts.items()}
    values = {"probability": average} | _interval(resampled, keys) | totals
    return long_table({"from": keys.states, "to": keys.states}, **values)


def _curve_table(average: Floats, resampled: Floats | None, keys: MatrixKeys) -> pd.DataFrame:
    horizon = keys.default_horizon
    cumulative = cumulative_pds(average, horizon)
    before = np.column_stack([np.zeros(len(cumulative)), cumulative[:, :-1]])
    conditional = np.divide(cumulative - before, 1 - before, out=np.full_like(before, np.nan), where=before < 1 - 1e-12)
    interval = _interval(None if resampled is None else cumulative_pds(resampled, horizon), keys)
    values = {"cumulative_pd": cumulative} | interval | {"conditional_pd": conditional}
    return long_table({"grade": keys.grades, "years": list(range(1, horizon + 1))}, **values)


def _interval(resampled: Floats | None, keys: MatrixKeys) -> dict[str, Floats]:
    tail = (1 - keys.bootstrap.level) / 2
    lower, upper = np.full(2, np.nan) if resampled is None else np.quantile(resampled, [tail, 1 - tail], axis=0)
    return {"lower": lower, "upper": upper}


def _generator(transitions: TransitionCounts, average: Floats, keys: MatrixKeys) -> tuple[Floats, pd.DataFrame]:
    chosen: str = keys.generator
    negative = 0
    if transitions.tally.duration and transitions.pooled_pds is None:
        chosen, candidates = "duration", {"duration": generator_of(pooled_rates(transitions.tally))}
    elif (log := logarithm(average)) is not None:
        candidates = {name: adjust(log) for name, adjust in ADJUSTMENTS.items()}
        negative = int(np.sum(log[~np.eye(len(log), dtype=bool)] < 0))
    else:
        chosen, candidates = "one_jump", {"one_jump": one_jump_generator(average)}
        warn(
            WarningKind.ESTIMATION,
            "the pooled matrix has no real logarithm, because too few issuers keep their grade. Its generator is an "
            "approximation with at most one transition a year; the matrices themselves are not affected.",
        )
    fit = {
        "method": list(candidates),
        "chosen": [name == chosen for name in candidates],
        "negative_intensities": negative,
        "largest_error": [np.abs(exponential(generator) - average).max() for generator in candidates.values()],
    }
    return candidates[chosen], pd.DataFrame(fit)
