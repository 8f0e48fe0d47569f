import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM

from downturn.economy.macro.stored import load
from downturn.errors import StudyWarning
from downturn.stats.system import restricted_terms
from simulated_macro import cointegrated, macro_tables, stable_var

COLUMNS = cointegrated()
VALUES = np.column_stack(list(COLUMNS.values()))


@pytest.mark.filterwarnings("ignore:macro. rank is")
@pytest.mark.parametrize(
    ("deterministic", "vector", "loading"),
    [
        # cajorls(ca.jo(x, ecdet = ..., K = 3, spec = "transitory"), r = 1)
        ("constant", [1, -2.025315125, 1.008859628], [-0.53950294331, 0.22323628688]),
        ("restricted_constant", [1, -2.024652912, 1.007073452, 0.1459433596], [-0.5265172109, 0.2218155775]),
        ("restricted_trend", [1, -2.016200739, 1.015016494, -0.002773807605], [-0.55449761488, 0.22286622542]),
    ],
)
def test_vectors_and_loadings_match_urca(deterministic, vector, loading):
    tables = macro_tables(COLUMNS, model="vecm", lags=3, rank=1, deterministic=deterministic)
    assert list(tables["macro/cointegrating_vectors"]["estimate"]) == pytest.approx(vector)
    coefficients = tables["macro/coefficients"].set_index(["variable", "term"])
    assert list(coefficients.loc["a", "relation_1"][:2]) == pytest.approx(loading)


@pytest.mark.filterwarnings("ignore:macro. ")
@pytest.mark.parametrize(("lags", "rank"), [(1, 1), (3, 2)])
@pytest.mark.parametrize(
    ("deterministic", "code"),
    [("none", "n"), ("restricted_constant", "ci"), ("constant", "co"), ("restricted_trend", "coli"), ("trend", "colo")],
)
def test_the_loaded_model_matches_statsmodels(deterministic, code, lags, rank):
    tables = macro_tables(COLUMNS, model="vecm", lags=lags, rank=rank, deterministic=deterministic)
    theirs = VECM(VALUES, k_ar_diff=lags - 1, coint_rank=rank, deterministic=code).fit()
    path, responses = load(tables).forecast(10)
    assert path == pytest.approx(theirs.predict(10))
    assert responses == pytest.approx(theirs.ma_rep(9))
    assert tables["macro/summary"]["log_likelihood"][0] == pytest.approx(theirs.llf)
    # statsmodels lays these out in the wrong order when there are several relations and several free rows.
    errors = tables["macro/cointegrating_vectors"].pivot(index="term", columns="relation", values="std_error")
    free = [*"abc", *restricted_terms(deterministic)][rank:]
    assert errors.loc[free].to_numpy().ravel() == pytest.approx(theirs.stderr_coint[rank:].ravel(order="F"))


def test_the_rank_is_found_and_imposes_its_unit_roots():
    tables = macro_tables(COLUMNS, model="vecm")
    assert list(tables["macro/summary"].loc[0, ["rank", "stable"]]) == [1, True]
    assert list(tables["macro/roots"]["imposed"]) == [True, True, False]
    assert list(tables["macro/cointegrating_vectors"]["estimate"]) == pytest.approx([1, -2, 1], abs=0.05)


def test_rank_zero_is_a_var_in_differences():
    with pytest.warns(StudyWarning, match="rank is 0, but the trace test finds 1"):
        levels = load(macro_tables(COLUMNS, model="vecm", lags=2, rank=0))
    changes = load(macro_tables(COLUMNS, variables=["diff(a)", "diff(b)", "diff(c)"], lags=1))
    assert levels.forecast(6)[0] == pytest.approx(VALUES[-1] + changes.forecast(6)[0].cumsum(axis=0))
    assert levels.covariance == pytest.approx(changes.covariance)


def test_full_rank_is_a_var_in_levels():
    with pytest.warns(StudyWarning, match="a VAR in levels"):
        vecm = load(macro_tables(stable_var(), model="vecm"))
    assert vecm.forecast(6)[0] == pytest.approx(load(macro_tables(stable_var())).forecast(6)[0])
