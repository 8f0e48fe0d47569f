from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from downturn.errors import StudyError, StudyWarning
from simulated_sectors import LENGTH, draws_of, fitted, simulated_series

pytestmark = pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
SIGNS = {"gdp": "-", "jobless": "+", "noise": "any"}


def searched(series=None, candidates=SIGNS, transform="logit_change", **search):
    segments = {"firms": {"rate": "firms"}}
    return fitted(series, segments=segments, transform=transform, search={"candidates": candidates, **search})


def with_twin():
    """A second measure of GDP, about as good as the first."""
    series = simulated_series()
    return series | {"twin": series["gdp"] + 0.15 * np.random.default_rng(5).standard_normal(LENGTH)}


def averaged():
    return searched(with_twin(), {"gdp": "-", "twin": "-", "noise": "any"}, average=True)


@pytest.mark.parametrize("seed", range(3))
def test_verdicts_match_a_search_written_with_statsmodels(seed):
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey

    series = simulated_series(seed)
    table = searched(series).table("search").set_index("regressors")
    change, admissible = np.diff(special.logit(series["firms"])), {}
    for names in (names for size in (1, 2, 3) for names in combinations(SIGNS, size)):
        design = np.column_stack([np.ones(LENGTH - 2), change[:-1], *(series[name][2:] for name in names)])
        fit = OLS(change[1:], design).fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False}, use_t=True)
        signs = all(
            SIGNS[name] in ("any", "+" if b > 0 else "-") for name, b in zip(names, fit.params[2:], strict=True)
        )
        passes = signs and max(fit.pvalues[2:]) <= 0.05 and acorr_breusch_godfrey(fit, 4, result_object=True)[1] >= 0.05
        row = table.loc["; ".join(names)]
        assert row["admissible"] == passes == (not row["reason"])
        assert row["bic"] == pytest.approx(fit.bic + np.log(LENGTH - 2))
        admissible[row.name] = fit.bic if passes else np.inf
    assert len(table) == 7
    assert list(table.index[table["chosen"]]) == [min(admissible, key=admissible.get)]


def test_signs_mean_the_effect_on_the_ratio_under_the_annual_transform():
    fit = searched(candidates={"gdp": "-"}, transform="annual_log_growth")
    assert fit.coefficients()["gdp"] > 0
    assert "sign" not in fit.table("search")["reason"].item()


def test_all_models_share_the_sample_of_the_longest_lag():
    fit = searched(lags=[0, 6])
    assert set(fit.table("search")["observations"]) == {LENGTH - 6} == {fit.statistic("observations")}


def test_exclusive_and_collinear_models_are_listed_but_not_fitted():
    table = searched(candidates=SIGNS | {"2 * gdp": "-"}, exclusive=[["gdp", "jobless"]]).table("search")
    rejected = table.set_index("regressors").loc[["gdp; jobless", "gdp; 2 * gdp"]]
    assert list(rejected["reason"]) == ["gdp and jobless are exclusive", "gdp and 2 * gdp are collinear"]
    assert rejected["bic"].isna().all()


def test_when_none_passes_the_best_is_taken_with_its_broken_rule():
    with pytest.warns(StudyWarning, match="takes the best, gdp, although gdp has the wrong sign"):
        assert "gdp" in searched(candidates={"gdp": "+"}).coefficients()


def test_a_wrong_sign_is_worse_than_a_poor_fit():
    assert list(searched(candidates={"gdp": "+", "noise": "any"}).coefficients().index[2:]) == ["noise"]


def test_a_search_with_nothing_to_fit_is_a_mistake():
    with pytest.raises(StudyError, match=r"no model of the search can be fitted: .* never varies"):
        searched(candidates={'dummy("1950")': "any"})


def test_averaged_coefficients_are_the_moments_of_the_mixture():
    fit = averaged()
    used = fit.table("search").query("weight > 0")
    assert list(used["admissible"]) == [True, True]
    assert_allclose(used["weight"], special.softmax(-used["bic"].to_numpy() / 2))

    alone, weight = searched(candidates={"gdp": "-"}), used.set_index("regressors")["weight"]["gdp"]
    slope, error = alone.coefficients()["gdp"], alone.coefficients(column="std_error")["gdp"]
    assert 0.05 < weight < 0.95
    assert fit.coefficients()["gdp"] == pytest.approx(weight * slope)
    assert fit.coefficients(column="inclusion")["gdp"] == pytest.approx(weight)
    variance = weight * (error**2 + slope**2) - (weight * slope) ** 2
    assert fit.coefficients(column="std_error")["gdp"] == pytest.approx(np.sqrt(variance))


def test_each_draw_takes_one_model_by_weight_and_muted_noise_their_mean():
    fit, crash = averaged(), {"gdp": [-30.0]}
    weight = fit.coefficients(column="inclusion")["gdp"]
    logits = special.logit(fit.ratios(draws_of(1, 20_000, paths=crash))[0, 0])
    jumps = logits - special.logit(simulated_series()["firms"][-1])
    assert np.mean(jumps > 0.7) == pytest.approx(weight, abs=0.01)
    assert not np.any((jumps > 0.25) & (jumps < 0.7))
    central = special.logit(fit.ratios(draws_of(1, muted=True, paths=crash))).item()
    assert central == pytest.approx(logits.mean(), abs=0.01)
