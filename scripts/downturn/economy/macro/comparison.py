"""VAR and VECM systems side by side, as in Tables 1 to 3 of Jakubík's Finnish study."""

import numpy as np
import pandas as pd

from downturn.base.tables.schema import Tables

_OF_EQUATION = ["variable", "position", "r_squared", "adjusted_r_squared", "sigma", "ljung_box_p_value"]


def system_rows(name: str, tables: Tables) -> pd.DataFrame:
    """One system's rows of `macro/comparison`, from the tables of its own fit."""
    summary, equations = tables["macro/summary"].iloc[0], tables["macro/equations"]
    variables = equations["variable"]
    holdout = tables["macro/holdout"].set_index("variable").reindex(variables)
    return equations[_OF_EQUATION].assign(
        specification=name,
        model=equations["specification"],
        start=summary["start"],
        observations=summary["observations"],
        level_r_squared=_level_r_squared(tables["macro/residuals"])[variables].to_numpy(),
        relation=_first_relation(tables).reindex(variables).to_numpy(float),
        trace_rank=tables["macro/rank_tests"]["trace_rank"].iloc[0] if "macro/rank_tests" in tables else None,
        largest_root=summary["largest_root"],
        log_likelihood=summary["log_likelihood"],
        holdout_rmse=holdout["rmse"].to_numpy(float),
        random_walk_rmse=holdout["random_walk_rmse"].to_numpy(float),
    )


def _level_r_squared(residuals: pd.DataFrame) -> pd.Series:
    fitted = residuals[residuals["estimated"]]
    mean_squares = np.square(fitted["residual"]).groupby(fitted["variable"]).mean()
    return 1 - mean_squares / fitted.groupby("variable")["actual"].var(ddof=0)


def _first_relation(tables: Tables) -> pd.Series:
    if "macro/cointegrating_vectors" not in tables:
        return pd.Series(dtype=float)
    vectors = tables["macro/cointegrating_vectors"]
    return vectors[vectors["relation"] == "relation_1"].set_index("term")["estimate"]
