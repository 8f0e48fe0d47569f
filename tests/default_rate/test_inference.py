"""Intervals, tests, fitted values and the warnings that come with them, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from downturn.credit.default_rate.fitting import fit_segment
from downturn.credit.default_rate.inference import intervals
from simulated_defaults import analysed, counted, section, simulate


def coverage(samples, kind, dynamic, truth):
    ends = np.array([list(intervals(fit_segment(getattr(sample, kind)(), dynamic), 0)) for sample in samples])
    assert np.isfinite(ends).all()
    return np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)


@pytest.mark.parametrize("kind", ["counts", "rates"])
@pytest.mark.slow
def test_95_percent_intervals_cover_about_95_percent(kind):
    # Over 400 samples, the standard error of a coverage is 1.1 points.
    covered = coverage((simulate(seed, periods=100) for seed in range(400)), kind, False, [-2.2, -0.1, 0.02])
    assert_allclose(covered, 0.95, atol=0.03)


@pytest.mark.slow
def test_intervals_of_an_ar1_model_cover_too():
    covered = coverage((simulate(seed, 120, phi=0.6) for seed in range(30)), "counts", True, [-2.2, -0.1, 0.02, 0.6])
    assert covered.min() >= 0.8
    assert 0.89 < covered.mean() < 0.99


def test_the_likelihood_ratio_test_and_pseudo_r2_follow_from_glmers_likelihoods():
    full, bare, periods = -279.336811, -286.719209, 60
    tables, caught = analysed(section(), simulate(1).dataset())
    ratio, first = 2 * (full - bare), 1 - np.exp(bare - full) ** (2 / periods)
    expected = {
        "null_log_likelihood": bare,
        "lr_statistic": ratio,
        "lr_df": 1,
        "lr_p_value": special.erfc(np.sqrt(ratio / 2)),
        "aic": 6 - 2 * full,
        "bic": 3 * np.log(periods) - 2 * full,
        "r2_estrella": 1 - (full / bare) ** (-2 / periods * bare),
        "r2_cragg_uhler_1": first,
        "r2_cragg_uhler_2": first / (1 - np.exp(bare) ** (2 / periods)),
        "r2_veall_zimmermann": ratio / (ratio + periods) * (2 * bare - periods) / (2 * bare),
    }
    assert tables["fit"].iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert not caught


def test_fitted_rates_are_the_papers_and_the_factor_path_is_the_true_one():
    sample = simulate(2, obligors=200_000)
    tables, _ = analysed(section(), sample.dataset())
    (const, slope, _), fitted = tables["coefficients"]["estimate"], tables["fitted"]
    assert_allclose(fitted["fitted"], special.ndtr(const + slope * sample.gdp))
    assert_allclose(fitted["observed"], sample.defaults[0] / 200_000)
    assert_allclose(fitted["conditional"], fitted["observed"], rtol=0.02)
    assert np.corrcoef(fitted["factor"], sample.factors[0])[0, 1] > 0.99
    assert 0.8 < fitted["observed"].between(fitted["lower"], fitted["upper"]).mean() < 0.98


@pytest.mark.parametrize("dynamics", ["static", "ar1"])
def test_rho_at_its_boundary_has_an_interval_and_no_standard_error(dynamics):
    sample = simulate(1)
    calm = np.round(5000 * special.ndtr(-2.2 - 0.1 * sample.gdp))
    tables, caught = analysed(section(dynamics=dynamics), sample.dataset(d0=calm))
    table = tables["coefficients"].set_index("term")
    assert table.loc["rho", ["estimate", "lower"]].tolist() == [0, 0]
    assert 0 < table.loc["rho", "upper"] < 0.002
    assert table.loc["rho", ["std_error", "p_value"]].isna().all()
    assert_allclose(table.loc[["const", "gdp"], "estimate"], [-2.2, -0.1], atol=1e-3)
    assert tables["fit"]["boundary"].item()
    assert "rho is estimated at its boundary of zero" in caught


def test_a_persistent_factor_is_warned_of_in_a_static_model_only():
    dataset = simulate(5, periods=100, phi=0.7).dataset()
    assert "autocorrelated for a (0.4" in analysed(section(), dataset)[1]
    assert not analysed(section(dynamics="ar1"), dataset)[1]


def test_few_defaults_are_warned_of():
    sample = simulate(84, 20, 300, -3.1, rho=0)
    assert f"very few defaults in a ({sample.defaults.sum():g})" in analysed(section(), sample.dataset())[1]


SEGMENTS = {"a": counted(0), "b": counted(1), "c": counted(2)}


def test_a_joint_fit_has_its_own_row_and_says_when_it_is_singular():
    sample = simulate(7, obligors=1000, rho=[0.02, 0.04, 0.01], correlation=1)
    tables, caught = analysed(section(SEGMENTS, factors="correlated"), sample.dataset())
    fit, rho = tables["fit"].set_index("segment"), tables["coefficients"].query("term == 'rho'")
    assert fit.loc["joint", ["observations", "parameters", "lr_df"]].tolist() == [180, 12, 3]
    assert fit.loc["joint", "log_likelihood"] == pytest.approx(-534.724978, abs=1e-4)
    assert fit["log_likelihood"].drop("joint").isna().all()
    assert ((rho["lower"] < [0.02, 0.04, 0.01]) & (rho["upper"] > [0.02, 0.04, 0.01])).all()
    assert "singular: 2 independent shocks drive the 3 factors" in caught


@pytest.mark.parametrize(("correlation", "warned"), [(1, False), (0.5, True)])
def test_a_common_factor_that_leaves_swings_unexplained_is_warned_of(correlation, warned):
    sample = simulate(6, rho=[0.02, 0.04, 0.01], correlation=correlation)
    caught = analysed(section(SEGMENTS, factors="common"), sample.dataset())[1]
    assert ("more variance than binomial noise" in caught) == warned


def test_separate_fits_are_correlated_through_their_paths_unless_the_study_says_otherwise():
    dataset = simulate(6, rho=[0.02, 0.04, 0.01], correlation=0.5).dataset()
    tables, caught = analysed(section(SEGMENTS, factor_correlation={"c": {"a": 0.3}}), dataset)
    expected = tables["fitted"].pivot(index="period", columns="segment", values="factor").corr().to_numpy(copy=True)
    expected[0, 2] = expected[2, 0] = 0.3
    assert_allclose(tables["factor_correlation"]["correlation"], expected.ravel())
    assert expected[0, 1] == pytest.approx(0.62, abs=0.05)
    assert "Binomial noise hides" not in caught


@pytest.mark.parametrize(("stated", "warned"), [(None, True), (0.5, False)])
def test_a_correlation_read_from_a_faint_path_is_warned_of(stated, warned):
    dataset = simulate(6, periods=200, obligors=1000, rho=[0.005, 0.1, 0.1], correlation=0.5).dataset()
    caught = analysed(section(SEGMENTS, factor_correlation=stated), dataset)[1]
    assert ("Binomial noise hides most of the factor of a," in caught) == warned


def test_segments_that_never_meet_are_independent_and_say_so():
    segments = {"a": counted(0, sample={"end": "2006Q4"}), "b": counted(1, sample={"start": "2007Q1"})}
    tables, caught = analysed(section(segments), simulate(6, rho=[0.02, 0.04], correlation=0.9).dataset())
    assert tables["factor_correlation"]["correlation"].tolist() == [1, 0, 0, 1]
    assert "a and b share too little data" in caught
