import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.base.periods import Frequency, parse_period
from downturn.errors import StudyError
from downturn.stats.covariance import covariance_root
from downturn.stats.design import require_estimable, seasonal_terms
from downturn.stats.search import Effect, SearchRules, Verdict, candidate_models, ranking
from downturn.study.base import Search

A, B = np.random.default_rng(0).standard_normal((2, 20))


def test_the_first_season_is_the_base():
    terms = seasonal_terms([parse_period("2001Q1")[1], parse_period("2001Q3")[1]], Frequency.QUARTERLY)
    assert {term: list(x) for term, x in terms.items()} == {"season_2": [0, 0], "season_3": [0, 1], "season_4": [0, 0]}


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ([A, B, 1e9 * A], 20, "a, c are collinear"),
        ([A, B, np.full(20, 3.0)], 20, "c never varies"),
        ([A, B, np.zeros(20)], 20, "c never varies"),
        ([A, B, A * B], 7, "too few observations: 7 for 5"),
    ],
)
def test_designs_that_cannot_be_fitted_are_refused(columns, rows, message):
    with pytest.raises(StudyError, match=message):
        require_estimable(np.column_stack([np.ones(20), *columns])[:rows], ["const", "a", "b", "c"])


def test_a_model_holds_one_lag_of_each_candidate():
    models = list(candidate_models(Search(candidates={"a": "+", "b": "-"}, lags=[0, 2])))
    assert models[:4] == [("a",), ("lag(a, 2)",), ("b",), ("lag(b, 2)",)]
    assert models[4:] == [("a", "b"), ("a", "lag(b, 2)"), ("lag(a, 2)", "b"), ("lag(a, 2)", "lag(b, 2)")]


def test_an_oversized_search_is_refused_before_its_first_model():
    with pytest.raises(StudyError, match="Lower max_regressors"):
        next(candidate_models(Search(candidates={f"x{n}": "any" for n in range(30)}, max_regressors=6)))


def test_rules_follow_a_candidate_through_its_lags():
    rules = SearchRules(Search(candidates={"a": "+", "b": "any"}, lags=[1], exclusive=[["a", "b"]]))
    assert rules.exclusions(("lag(a, 1)", "lag(b, 1)")) == ["a and b are exclusive"]
    assert rules.judge([Effect("lag(a, 1)", -1, 0.01)], 7) == Verdict(("lag(a, 1) has the wrong sign",), True, 7)
    assert rules.judge([Effect("lag(b, 1)", -1, np.nan)], 7) == Verdict(("lag(b, 1) is not significant",), False, 7)


def test_the_ranking_puts_the_sign_first_then_the_other_rules_then_bic():
    expected = [
        Verdict((), bic=90),
        Verdict((), bic=95),
        Verdict(("a is not significant", "b is not significant"), bic=50),
        Verdict(("a is not significant",), bic=60),
        Verdict(("a has the wrong sign", "b is not significant"), wrong_sign=True, bic=-20),
        Verdict(("a has the wrong sign",), wrong_sign=True, bic=-10),
        Verdict(("too few observations",)),
    ]
    assert sorted([expected[i] for i in (6, 3, 5, 1, 4, 0, 2)], key=ranking) == expected


def test_the_root_of_a_singular_covariance_in_mixed_units():
    covariance = np.cov([1e-6 * A, 1e6 * B, A + B])
    root = covariance_root(covariance)
    assert_allclose(root @ root.T, covariance, rtol=1e-9)


def test_the_limit_counts_only_models_that_exclusive_allows():
    names = [f"x{at}" for at in range(30)]
    keys = {"candidates": dict.fromkeys(names, "+"), "lags": [0, 1], "max_regressors": 5}
    with pytest.raises(StudyError, match="the limit is 50,000"):
        next(candidate_models(Search(**keys)))
    # None or one of the 20 terms of each group, less the empty model.
    models = list(candidate_models(Search(**keys, exclusive=[names[:10], names[10:20], names[20:]])))
    assert len(set(models)) == len(models) == 21**3 - 1
