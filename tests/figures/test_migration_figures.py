"""The migration tables, each recomputed from the firms' file or from the table before it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, special, stats

from brute_force_stress import VARIABLES, shifted, square

STATES = ["A", "B", "C", "E", "D"]
GRADES, GROUPS = STATES[:-1], {"good": [0, 1], "bad": [2, 3]}
CYCLE_TABLES = ("coefficients", "cycle_fit", "shifts", "cycle_residuals")


def matrix(table, column="probability"):
    return table.pivot(index="from", columns="to", values=column).reindex(index=GRADES, columns=STATES).to_numpy()


@pytest.fixture(scope="module")
def firms(graded, firm_file):
    """The file's rows, with the final PD and the grade."""
    raw = firm_file.astype({"firm": str, "year": str}).rename(columns={"year": "period", "pd": "own_pd"})
    return raw.merge(graded["migration/firm_grades"], on=["firm", "period"], validate="1:1")


@pytest.fixture(scope="module")
def average(graded):
    return matrix(graded["migration/average_matrix"])


@pytest.fixture(scope="module")
def absorbing(average):
    return np.vstack([average, [0, 0, 0, 0, 1]])


@pytest.fixture(scope="module")
def shifts(graded):
    return graded["migration/shifts"].pivot(index="period", columns="group", values="shift")[list(GROUPS)]


@pytest.fixture(scope="module")
def yearly_macro(data):
    return data[VARIABLES].groupby(data.index.str[:4]).mean()


def test_discrimination_by_counting_pairs(graded, firm_file):
    bad, good = (firm_file.loc[firm_file["default"] == outcome, "pd"].to_numpy() for outcome in (1, 0))
    ranked = bad[:, None] > good
    expected = {
        "firm_years": len(firm_file),
        "scored": len(firm_file),
        "defaults": len(bad),
        "auc": ranked.mean(),
        "auc_std_error": np.hypot(stats.sem(ranked.mean(axis=0)), stats.sem(ranked.mean(axis=1))),
        "mean_pd": firm_file["pd"].mean(),
        "default_rate": firm_file["default"].mean(),
    }
    assert graded["migration/score_summary"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    roc = graded["migration/roc"]
    assert len(roc) > 20
    for row in roc.query("0 < false_alarm_rate < 1").itertuples():
        low, high = np.quantile(good, np.clip(1 - row.false_alarm_rate + np.array([-2, 2]) / len(good), 0, 1))
        assert np.mean(bad > high) - 1e-9 <= row.hit_rate <= np.mean(bad > low) + 1e-9


def kernel_quantile(scores, level):
    width = 0.9 * min(scores.std(), stats.iqr(scores) / 1.34) * len(scores) ** -0.2
    return optimize.brentq(lambda cut: special.ndtr((cut - scores) / width).mean() - level, -20, 20)


def test_winsorising_calibration_and_the_floor(graded, firms):
    scores = special.logit(firms["own_pd"])
    low, high = (scores.groupby(firms["period"]).transform(kernel_quantile, level) for level in (0.05, 0.95))
    fit = sm.Logit(firms["default"], sm.add_constant(scores.clip(low, high))).fit(disp=False)
    published = graded["migration/calibration"].set_index("term").loc[["const", "log_odds"]]
    np.testing.assert_allclose(
        published[["estimate", "std_error", "p_value"]].T, [fit.params, fit.bse, fit.pvalues], 1e-4
    )
    final = fit.predict().clip(0.01)
    np.testing.assert_allclose(firms["pd"], final, rtol=1e-5)
    counted = {"firms": 1, "raised": scores < low, "lowered": scores > high, "floored": fit.predict() < 0.01}
    counts = pd.DataFrame(counted).groupby(firms["period"]).sum()
    means = pd.DataFrame({"mean_pd": final, "default_rate": firms["default"]}).groupby(firms["period"]).mean()
    yearly = graded["migration/yearly_pds"].set_index("period")
    assert counts["floored"].any()
    pd.testing.assert_frame_equal(yearly, counts.join(means), check_dtype=False, check_like=True)


def test_buckets_describe_their_firms(graded, firms):
    years = dict(list(firms.groupby("period")))
    for row in graded["migration/buckets"].itertuples():
        year = years[row.period]
        own = year[year["grade"] == row.grade]
        assert row.lower <= own["pd"].min() and own["pd"].max() <= row.upper
        inside = year["pd"].between(row.lower, row.upper, inclusive="both" if row.grade == "A" else "right")
        assert row.firms == len(own) == inside.sum()
        assert [row.pooled_pd, row.squared_error] == pytest.approx([own["pd"].mean(), own["pd"].var(ddof=0) * len(own)])
        shares = [len(own) / len(year), own["exposure"].sum() / year["exposure"].sum(), own["default"].mean()]
        assert [row.firm_share, row.exposure_share, row.default_rate] == pytest.approx(shares)
    errors = graded["migration/buckets"].groupby("period")["squared_error"].sum()
    methods = graded["migration/bucket_methods"]
    assert methods["excess"].max() > 0
    assert methods["squared_error"].tolist() == pytest.approx((1 + methods["excess"]) * errors[methods["period"]].array)


def test_gaps_are_counted_and_filled(graded, firm_file):
    lengths = firm_file.groupby("firm")["year"].diff() - 1
    counts = [(lengths == 1).sum(), (lengths == 2).sum(), (lengths >= 3).sum()]
    gaps = graded["migration/gaps"].set_index("length").loc[["1", "2", "3+"]]
    assert gaps["gaps"].tolist() == counts and gaps["filled"].tolist() == [counts[0], 2 * counts[1], 0]
    assert graded["migration/firm_ratings"]["filled"].sum() == gaps["filled"].sum()


def test_the_network_sees_yearly_means(graded, yearly_macro):
    inputs = graded["migration/network_inputs"].pivot(index="period", columns="variable", values="value")
    assert len(inputs) >= 12
    np.testing.assert_allclose(inputs[VARIABLES], yearly_macro.loc[inputs.index])


def test_carrying_forward_is_as_accurate_as_grades_are_stable(graded, firms):
    places = firms.assign(place=firms["grade"].map(GRADES.index)).pivot(index="period", columns="firm", values="place")
    moves = places.diff().abs().stack().dropna()
    table = graded["migration/gap_accuracy"].set_index(["method", "length"])
    row = table.loc["carry_forward", "1"]
    for column, share in (("accuracy", np.mean(moves == 0)), ("within_one", np.mean(moves <= 1))):
        assert row[column] == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / row["masked"]))
    for method in ("neural_network", "markov", "carry_forward"):
        parts, pooled = table.loc[method].loc[["1", "2"]], table.loc[method, "all"]
        assert pooled["masked"] == parts["masked"].sum() and pooled["chosen"] == (method == "markov")
        for column in ("accuracy", "within_one"):
            assert pooled[column] == pytest.approx(np.average(parts[column], weights=parts["masked"]))


def test_the_pooled_matrix_and_its_default_curve(graded, average, absorbing):
    counts = matrix(graded["migration/matrices"].groupby(["from", "to"], as_index=False)["count"].sum(), "count")
    issuers, table = counts.sum(axis=1), graded["migration/average_matrix"]
    np.testing.assert_allclose(average, counts / issuers[:, None])
    summary = graded["migration/grade_summary"].set_index("grade").loc[GRADES]
    np.testing.assert_allclose(summary[["position", "pd", "issuers"]].T, [[1, 2, 3, 4], average[:, -1], issuers])
    # Defaults are independent, so the bootstrap's interval of a PD is close to the binomial one.
    errors = np.sqrt(average[:, -1] * (1 - average[:, -1]) / issuers)
    first = graded["migration/default_curve"].query("years == 1").set_index("grade").loc[GRADES]
    for end, reach in (("lower", -1.96), ("upper", 1.96)):
        np.testing.assert_allclose((matrix(table, end)[:, -1] - average[:, -1]) / errors, reach, atol=0.45)
        np.testing.assert_allclose(first[end], matrix(table, end)[:, -1])
    for row in graded["migration/default_curve"].itertuples():
        powers = (np.linalg.matrix_power(absorbing, years) for years in (row.years - 1, row.years))
        before, after = (power[GRADES.index(row.grade), -1] for power in powers)
        assert [row.cumulative_pd, row.conditional_pd] == pytest.approx([after, (after - before) / (1 - before)])


def test_how_closely_the_generator_fits(graded, absorbing):
    logarithm, off_diagonal = linalg.logm(absorbing).real, ~np.eye(len(STATES), dtype=bool)
    generator = logarithm.clip(0) * off_diagonal
    generator -= np.diag(generator.sum(axis=1))
    np.testing.assert_allclose(matrix(graded["migration/generator"], "intensity"), generator[:-1], atol=1e-9)
    (row,) = graded["migration/generator_fit"].query("chosen").itertuples()
    assert (row.method, row.negative_intensities) == ("diagonal", np.sum(logarithm[off_diagonal] < -1e-12))
    assert row.largest_error == pytest.approx(np.abs(linalg.expm(generator) - absorbing).max())


def under_shifts(average, shifts):
    return np.vstack([shifted(average[rows], shifts[group]) for group, rows in GROUPS.items()])


@pytest.fixture
def centred_shifts(graded):
    return graded["migration/shifts"].pivot(index="period", columns="group", values="centred_shift")[list(GROUPS)]


def test_the_score_matrix(graded, average, centred_shifts):
    table, or_worse = graded["migration/score_matrix"], np.cumsum(average[:, ::-1], axis=1)[:, ::-1]
    np.testing.assert_allclose(matrix(table), average)
    np.testing.assert_allclose(matrix(table, "cumulative"), or_worse)
    finite = or_worse < 1 - 1e-12
    np.testing.assert_allclose(matrix(table, "score")[finite], special.ndtri(or_worse[finite]))
    np.testing.assert_allclose(matrix(table, "cycle_mean"), average, atol=1e-8)
    mean = np.mean([under_shifts(matrix(table, "without_shift"), year) for _, year in centred_shifts.iterrows()], 0)
    np.testing.assert_allclose(mean, average, atol=5e-3)


def test_shifts_minimise_the_distance_and_imply_default_rates(graded, average, shifts):
    years, grid = dict(list(graded["migration/matrices"].groupby("period"))), np.linspace(-1, 1, 2001)
    for row in graded["migration/shifts"].itertuples():
        rows = GROUPS[row.group]
        errors = np.sum((shifted(average[rows], grid) - matrix(years[row.period])[rows]) ** 2, axis=(1, 2))
        assert row.shift == pytest.approx(grid[errors.argmin()], abs=1e-3)
        assert row.squared_error == pytest.approx(errors.min(), abs=1e-6)
        assert row.estimated and not row.bounded
    fit = graded["migration/default_fit"]
    assert fit["period"].tolist() == shifts.index.tolist()
    for row in fit.itertuples():
        counts = matrix(years[row.period], "count")
        issuers, moved = counts.sum(axis=1), under_shifts(average, shifts.loc[row.period])
        assert [row.issuers, row.default_rate] == pytest.approx([counts.sum(), counts[:, -1].sum() / counts.sum()])
        assert [row.shifted, row.unshifted] == pytest.approx(
            [issuers @ m[:, -1] / issuers.sum() for m in (moved, average)]
        )


def test_what_the_single_factor_explains(graded, centred_shifts):
    shifts = centred_shifts
    factor = graded["migration/factor"].set_index("period")["factor"]
    assert factor.std() == pytest.approx(1)
    for row in graded["migration/sensitivities"].itertuples():
        left = shifts[row.group] - row.sensitivity * factor
        assert row.explained == pytest.approx(1 - (left**2).sum() / (shifts[row.group] ** 2).sum())


def regressions(shifts, yearly_macro, regressors):
    design = sm.add_constant(yearly_macro.loc[shifts.index, regressors])
    return {group: sm.OLS(shifts[group], design).fit() for group in shifts}


def test_the_regressions_of_the_shifts(graded, centred_shifts, yearly_macro, data):
    shifts = centred_shifts
    search = graded["migration/cycle_search"].sort_values("rank")
    for row in search.itertuples():
        fits = regressions(shifts, yearly_macro, row.regressors.split("; ")).values()
        assert row.bic == pytest.approx(sum(fit.bic + np.log(fit.nobs) for fit in fits))
        assert row.adjusted_r_squared == pytest.approx(np.mean([fit.rsquared_adj for fit in fits]))
    regressors = search["regressors"].iloc[0].split("; ")
    fits = regressions(shifts, yearly_macro, regressors)
    for group, fit in fits.items():
        own = {name: graded[f"migration/{name}"].query(f"group == {group!r}") for name in CYCLE_TABLES}
        terms = own["coefficients"].set_index("term").loc[fit.params.index]
        np.testing.assert_allclose(terms[["estimate", "std_error", "p_value"]].T, [fit.params, fit.bse, fit.pvalues])
        expected = {"observations": fit.nobs, "r_squared": fit.rsquared, "adjusted_r_squared": fit.rsquared_adj}
        expected |= {"sigma": np.sqrt(fit.scale), "bic": fit.bic + np.log(fit.nobs)}
        expected["residual_autocorrelation"] = sm.tsa.acf(fit.resid, nlags=1)[1]
        assert own["cycle_fit"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
        np.testing.assert_allclose(own["shifts"]["fitted"], fit.fittedvalues)
        np.testing.assert_allclose(own["cycle_residuals"]["residual"], fit.resid)
    good, bad = fits["good"], fits["bad"]
    correlation = square(graded["migration/residual_correlation"], "group", "other", "correlation", list(GROUPS))
    np.testing.assert_allclose(correlation, np.corrcoef(good.resid, bad.resid))
    across = graded["migration/coefficient_covariance"].query("group == 'good' and other_group == 'bad'")
    covariance = square(across, "term", "other_term", "covariance", good.params.index)
    np.testing.assert_allclose(covariance, good.normalized_cov_params * (good.resid @ bad.resid) / good.df_resid)
    seen = data[data.index.str[:4].isin(shifts.index)][regressors]
    ranges = graded["migration/cycle_regressors"].set_index("term").loc[regressors]
    np.testing.assert_allclose(ranges[["lowest", "highest"]].T, [seen.min(), seen.max()])


def test_a_long_run_matrix_takes_its_shifts_from_compounded_default_rates(stressed, data):
    rates, table = 1 - (1 - data["firms"]).groupby(data.index.str[:4]).prod(), stressed["migration/cycle_rates"]
    np.testing.assert_allclose(table["default_rate"], rates)
    np.testing.assert_allclose(table["long_run_rate"], rates.mean())
    np.testing.assert_allclose(
        stressed["migration/shifts"]["shift"], special.ndtri(rates) - special.ndtri(rates.mean())
    )
