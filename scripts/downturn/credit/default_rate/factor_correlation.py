"""The correlation of all segments' factors, wherever it comes from."""

from collections.abc import Mapping, Sequence

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.correlation import is_valid_correlation, path_correlation, valid_correlation
from downturn.credit.default_rate.estimate import SegmentEstimate
from downturn.credit.default_rate.observations import Observations
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.default_rate import DefaultRate

FAINT_PATH = 0.5
"""The share of a factor's variance that the data leaves unknown, above which its path misleads."""


def stated_correlation(section: DefaultRate, names: Sequence[str], by_segments: bool = True) -> Floats:
    """What the study says; NaN where it is silent. Without `by_segments`, only what the section says."""
    given = 1.0 if section.factors == "common" else section.factor_correlation
    stated = np.full((len(names), len(names)), given if isinstance(given, float) else np.nan)
    rows = list(given.items()) if isinstance(given, dict) else []
    for name, plan in section.plans().items() if by_segments else ():
        rows += [(name, plan.equation.given.factor_correlation or {})] if plan.equation.given else []
    for name, row in rows:
        for other, value in row.items():
            if name in names and other in names:
                pair = [names.index(name), names.index(other)]
                if isinstance(given, dict | None) and abs(stated[*pair] - value) > 0:
                    raise StudyError(f"{name} and {other} are given two correlations. Give each pair once.")
                stated[pair, pair[::-1]] = value
    np.fill_diagonal(stated, 1)
    return stated


def require_valid_correlation(section: DefaultRate) -> None:
    stated = stated_correlation(section, list(section.segments))
    if section.filters_jointly and np.isnan(stated).any():
        raise StudyError("given models with `factors: correlated` need the correlation of every pair. Add the rest.")
    if not np.isnan(stated).any() and not is_valid_correlation(stated):
        raise StudyError("no factors can have all these correlations at once. Move them closer to zero.")


def separate_correlations(section: DefaultRate, segments: Mapping[str, SegmentEstimate]) -> tuple[Floats, Floats]:
    """Of the factors and of their shocks, for segments that were not fitted together."""
    names, estimates = list(segments), list(segments.values())
    periods = [e.data.periods if isinstance(e.data, Observations) else e.data.periods[:0] for e in estimates]
    factors = path_correlation(periods, [e.path.factor for e in estimates])
    shocks = path_correlation(periods, [e.path.factor if e.phi is None else e.path.shock for e in estimates])
    stated = stated_correlation(section, names)
    shocks = np.where(np.isnan(stated), shocks, stated)
    risky = np.array([e.deviation > 0 for e in estimates])
    if unknown := np.argwhere(np.triu(np.isnan(shocks) & np.outer(risky, risky))).tolist():
        warn(
            WarningKind.ESTIMATION,
            f"The factors of {listing(f'{names[i]} and {names[j]}' for i, j in unknown)} share too little data to be "
            "correlated, and are simulated as independent. Set default_rate.factor_correlation.",
        )
    read = (np.isnan(stated) & ~np.isnan(shocks) & np.outer(risky, risky)).any(axis=1)
    if faint := [names[at] for at in np.flatnonzero(read) if np.mean(estimates[at].path.factor_sd ** 2) > FAINT_PATH]:
        warn(
            WarningKind.NARROW_BANDS,
            f"Binomial noise hides most of the factor of {listing(faint)}, so the correlations read from its path, "
            "and the tail of the total loss, are too small. Use `factors: correlated`, or set `factor_correlation`.",
        )
    wanted = np.nan_to_num(shocks)
    shocks = valid_correlation(wanted)
    if (change := np.abs(shocks - wanted).max()) > 0.005:
        warn(
            WarningKind.ESTIMATION,
            "The factors' pairwise correlations contradict each other, and were moved by up to "
            f"{change:.2f} to make a valid matrix. Give the segments one sample, or use `factors: correlated`.",
        )
    phi = np.array([e.phi or 0 for e in estimates])
    implied = shocks * np.sqrt(np.outer(1 - phi**2, 1 - phi**2)) / (1 - np.outer(phi, phi))
    measured = (
        np.isnan(stated_correlation(section, names, by_segments=False))
        & ~np.isnan(factors)
        & (np.add.outer(np.abs(phi), np.abs(phi)) > 0)
    )
    return valid_correlation(np.where(measured, factors, implied)), shocks
