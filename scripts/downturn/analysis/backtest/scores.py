"""Scores of forecasts with their standard errors, and the stability of coefficients."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from downturn.base.arrays import Floats
from downturn.base.periods import ordinals_of
from downturn.errors import WarningKind, warn

ALL, FITTED = "all", "fitted"
LOW_COVERAGE, SIGNIFICANCE = 0.8, 0.05
_RIVALS = {"no_macro": "the same model without macro regressors", "random_walk": "a random walk"}
_KEYS = ["engine", "segment", "model"]


def sample_crps(ordered: Floats, outcomes: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2 for each row of sorted draws."""
    count = ordered.shape[1]
    spread = ordered @ (2 * np.arange(count) - count + 1) / count**2
    return np.abs(ordered - outcomes[:, None]).mean(axis=1) - spread


def score_tables(forecasts: pd.DataFrame, cumulative: pd.DataFrame, horizon: int) -> dict[str, pd.DataFrame]:
    scored = _scored(forecasts)
    by_horizon = [_scores(rows, ahead).assign(horizon=ahead) for ahead, rows in scored.groupby("horizon")]
    return {
        "backtest/scores": _scores(scored, horizon),
        "backtest/by_horizon": pd.concat(by_horizon).sort_values([*_KEYS, "horizon"]) if by_horizon else pd.DataFrame(),
        "backtest/cumulative": _scores(_scored(cumulative), horizon),
        "backtest/recessions": _scores(scored[scored["in_recession"]], horizon),
        "backtest/before_downturns": _scores(scored[scored["before_downturn"]], horizon),
    }


def _scored(forecasts: pd.DataFrame) -> pd.DataFrame:
    # The models are compared on the same forecasts.
    same = [forecasts[key] for key in ("engine", "segment", "origin", "period")]
    fitted = forecasts["crps"].where(forecasts["model"] == FITTED).groupby(same).transform("max")
    scored = forecasts.assign(
        covered=forecasts["observed"].between(forecasts["q5"], forecasts["q95"]).astype(float),
        error=forecasts["mean"] - forecasts["observed"],
        square=(forecasts["mean"] - forecasts["observed"]) ** 2,
        gap=fitted - forecasts["crps"],
        forecasts=1,
    )[forecasts["crps"].notna().groupby(same).transform("all")]
    return pd.concat([scored.assign(segment=ALL), scored])


def _scores(scored: pd.DataFrame, horizon: int) -> pd.DataFrame:
    if scored.empty:
        return pd.DataFrame()
    columns = ["forecasts", "covered", "crps", "error", "square", "gap"]
    by_origin = scored.groupby([*_KEYS, "origin"])[columns].sum().unstack("origin", fill_value=0)
    counts, origins = by_origin["forecasts"].to_numpy(), np.array(ordinals_of(by_origin["forecasts"].columns))
    overlapping = np.abs(np.subtract.outer(origins, origins)) < horizon
    means, errors = {}, {}
    for name in columns[1:]:
        means[name], errors[name] = mean_and_error(by_origin[name].to_numpy(), counts, overlapping)
    table = by_origin.index.to_frame(index=False)
    used, is_rival = (counts > 0).sum(axis=1), (table["model"] != FITTED).to_numpy()
    ratio = means["gap"] / np.where(errors["gap"] > 0, errors["gap"], np.nan)
    return table.assign(
        coverage_90=means["covered"],
        crps=means["crps"],
        rmse=np.sqrt(means["square"]),
        bias=means["error"],
        forecasts=counts.sum(axis=1),
        origins=used,
        coverage_90_se=errors["covered"],
        crps_se=errors["crps"],
        bias_se=errors["error"],
        crps_gap=np.where(is_rival, means["gap"], np.nan),
        crps_gap_se=np.where(is_rival, errors["gap"], np.nan),
        crps_gap_p_value=2 * special.stdtr(np.maximum(used - 1, 1), -np.abs(ratio)),
    )


def mean_and_error(sums: Floats, counts: Floats, overlapping: np.ndarray) -> tuple[Floats, Floats]:
    """Each row's mean over its forecasts, from their sums and counts by origin, and its standard error.

    Forecasts of one origin err together, and so do origins whose horizons overlap (Diebold and Mariano 1995). The
    divisor is the small-sample correction of Harvey, Leybourne and Newbold (1997). Overlap never lowers the error.
    """
    total, present = counts.sum(axis=1), (counts > 0).astype(float)
    mean = sums.sum(axis=1) / total
    deviations = sums - mean[:, None] * counts
    variances = []
    for together in (np.eye(len(overlapping)), overlapping):
        apart = 1 - np.sum(present @ together * present, axis=1) / present.sum(axis=1) ** 2
        variances.append(np.sum(deviations @ together * deviations, axis=1) / np.where(apart > 0, apart, np.nan))
    return mean, np.sqrt(np.maximum(*variances)) / total


def stability_table(coefficients: pd.DataFrame) -> pd.DataFrame:
    table = coefficients.groupby(["engine", "segment", "term"], as_index=False, sort=False).agg(
        origins=("estimate", "size"),
        lowest=("estimate", "min"),
        highest=("estimate", "max"),
        latest=("estimate", "last"),
        drift=("std_error", "mean"),
    )
    return table.assign(
        drift=(table["highest"] - table["lowest"]) / table["drift"].where(table["drift"] > 0),
        changes_sign=(table["lowest"] < 0) & (table["highest"] > 0),
    )


def warn_of_weak_models(scores: pd.DataFrame, uncertain: bool, without_preset: Collection[str] = ()) -> None:
    """`uncertain` says whether parameters are drawn. The engines `without_preset` could take one."""
    for engine, rows in scores[scores["segment"] == ALL].groupby("engine"):
        own = rows.set_index("model")
        fitted = own.loc[FITTED]
        # Segments miss together, so they count as one. A miss or two in a handful of forecasts is chance.
        own_segments = scores[(scores["engine"] == engine) & (scores["segment"] != ALL)]
        trials = own_segments["forecasts"].max() if len(own_segments) else fitted["forecasts"]
        chance = special.bdtr(round(trials * fitted["coverage_90"]), int(trials), 0.9)
        if fitted["coverage_90"] < LOW_COVERAGE and chance < SIGNIFICANCE:
            setting = (
                "preset: robust" if engine in without_preset else "" if uncertain else "parameter_uncertainty: true"
            )
            advice = f"Try `{setting}`, and see" if setting else "See"
            warn(
                WarningKind.BACKTEST_COVERAGE,
                f"backtest: {engine}'s 90% bands held only {fitted['coverage_90']:.0%} of past outcomes, so they "
                f"are too narrow. {advice} docs/recommended-settings.md.",
            )
        winners = own[(own["crps_gap"] > 0) & (own["crps_gap_p_value"] < SIGNIFICANCE)]
        if len(winners):
            losses = " and than ".join(
                f"{_RIVALS[row.Index]} (CRPS {row.crps_gap / row.crps:.0%} ± {row.crps_gap_se / row.crps:.0%} higher)"
                if row.crps
                else _RIVALS[row.Index]
                for row in winners.itertuples()
            )
            warn(
                WarningKind.BACKTEST_ACCURACY,
                f"backtest: over {fitted['origins']} origins, {engine} forecast worse than {losses}, by more than "
                "chance explains. Read its projections with care.",
            )
