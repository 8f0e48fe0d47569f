"""A pooled matrix by bayesrisk or transitionMatrix: `PEER ESTIMATOR FILE`, a CSV of id, date and rating."""

import json
import sys
import time

import numpy as np
import pandas as pd

STATES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]


def by_bayesrisk(events: pd.DataFrame, estimator: str) -> np.ndarray:
    events["time"] = (events["date"] - events["date"].min()).dt.days / 365.25
    columns = {"id_col": "id", "time_col": "time", "state_col": "rating", "partition_col": None}
    if estimator == "duration":
        events["at_risk"] = (events.groupby("id")["time"].shift(-1) - events["time"]).fillna(0)
        columns["exposure_time_col"] = "at_risk"
    config = {
        "input": columns,
        "states": {"states": STATES, "default_state": "D", "absorbing_states": ["D"]},
        "estimation": {"method": estimator},
    }
    return TransitionMatrixEstimator(config=config).fit(events.drop(columns="date")).transition_matrix_


def by_transition_matrix(events: pd.DataFrame, estimator: str) -> np.ndarray:
    years = events["date"].dt.year - events["date"].dt.year.min()
    panel = pd.DataFrame({"ID": events["id"], "Time": years, "State": pd.Index(STATES).get_indexer(events["rating"])})
    states = StateSpace([(str(position), name) for position, name in enumerate(STATES)])
    cohorts = CohortEstimator(list(range(years.max() + 1)), states, {"method": "goodman", "alpha": 0.05})
    with np.errstate(invalid="ignore"):
        cohorts.fit(panel)
    return cohorts.get_average()


peer, estimator, path = sys.argv[1:]
if peer == "bayesrisk":
    import scipy.linalg  # noqa: F401  It imports this late, and imports are not timed.
    from bayesrisk.markov.transition import TransitionMatrixEstimator
else:
    from transitionMatrix import StateSpace
    from transitionMatrix.estimators.cohort_estimator import CohortEstimator

start = time.perf_counter()
estimate = by_bayesrisk if peer == "bayesrisk" else by_transition_matrix
matrix = estimate(pd.read_csv(path, parse_dates=["date"]), estimator)
print(json.dumps({"seconds": time.perf_counter() - start, "answer": matrix.tolist()}))
