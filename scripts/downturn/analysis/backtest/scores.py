"""Scores of forecasts, and the stability of coefficients."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.errors import WarningKind, warn
from downturn.study.simulation import Randomness

ALL = "all"
LOW_COVERAGE = 0.8


def sample_crps(ordered: Floats, outcomes: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2 for each row of sorted draws."""
    count = ordered.shape[1]
    spread = ordered @ (2 * np.arange(count) - count + 1) / count**2
    return np.abs(ordered - outcomes[:, None]).mean(axis=1) - spread


def score_tables(forecasts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    # The models are compared on the same forecasts.
    complete = forecasts["crps"].notna().groupby([forecasts[key] for key in ("engine", "segment", "origin", "period")])
    scored = forecasts[complete.transform("all")]
    scored = scored.assign(
        covered=scored["observed"].between(scored["q5"], scored["q95"]),
        error=scored["mean"] - scored["observed"],
        square=(scored["mean"] - scored["observed"]) ** 2,
    )
    scored = pd.concat([scored.assign(segment=ALL), scored])
    keys = ["engine", "segment", "model"]
    return {
        "backtest/scores": _scores(scored, keys),
        "backtest/by_horizon": _scores(scored, [*keys, "horizon"]),
        "backtest/before_downturns": _scores(scored[scored["before_downturn"]], keys),
    }


def _scores(scored: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    means = scored.groupby(keys, as_index=False).agg(
        coverage_90=("covered", "mean"),
        crps=("crps", "mean"),
        rmse=("square", "mean"),
        bias=("error", "mean"),
        forecasts=("crps", "size"),
    )
    return means.assign(rmse=np.sqrt(means["rmse"]))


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


def warn_of_weak_models(scores: pd.DataFrame, randomness: Randomness) -> None:
    advice = "See" if randomness.parameter_uncertainty else "Try `parameter_uncertainty: true`, and see"
    for engine, rows in scores[scores["segment"] == ALL].groupby("engine"):
        coverage, crps = (rows.set_index("model")[score] for score in ("coverage_90", "crps"))
        if coverage["fitted"] < LOW_COVERAGE:
            warn(
                WarningKind.BACKTEST_COVERAGE,
                f"backtest: {engine}'s 90% bands held only {coverage['fitted']:.0%} of past outcomes, so its tails are "
                f"too thin. {advice} docs/recommended-settings.md.",
            )
        if crps["fitted"] > crps["no_macro"]:
            warn(
                WarningKind.BACKTEST_ACCURACY,
                f"backtest: {engine} forecast worse with its macro regressors than without them (CRPS "
                f"{crps['fitted']:.3g} against {crps['no_macro']:.3g}). Read its response to scenarios with care.",
            )
