"""The stress tables against a brute-force simulation of the same estimates."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from brute_force_stress import GRADES, STATES, VARIABLES, Economy, estimates

ENGINES = ("default_rate", "portfolio_view", "migration")
TIERS = {"capital_ratio": (50, 0.04), "tier1_ratio": (62, 0.06), "total_capital_ratio": (82, 0.08)}
LOW_IS_BAD = {*TIERS, "leverage_ratio", "lowest_capital_ratio", "cumulative_income"}
DRAWS, HORIZON = 40_000, "2025Q4"
ERRORS = 5
"""Monte Carlo errors of the build that a figure may be wrong by. The brute force has errors too."""


def slump(results, table, engine):
    return results[f"stress/{table}"].query("engine == @engine and scenario == 'slump'")


def mean_of(draws):
    return pytest.approx(draws.mean(), abs=ERRORS * draws.std() / np.sqrt(DRAWS) + 1e-6 * abs(draws.mean()))


def quantile_of(draws, level):
    """Between the quantiles that sampling error allows, which also suits a loss that comes in whole obligors."""
    reach = ERRORS * np.sqrt(level * (1 - level) / DRAWS)
    low, high = np.quantile(draws, [level - reach, level + reach])
    return pytest.approx((low + high) / 2, abs=(high - low) / 2 + 0.01 * draws.std())


def in_worst_percent(draws, ranked_by):
    tail = draws[np.argsort(ranked_by)[-len(draws) // 100 :]]
    return pytest.approx(tail.mean(), abs=1.5 * ERRORS * tail.std() / np.sqrt(DRAWS / 100))


def share_of(events):
    return pytest.approx(events.mean(), abs=(ERRORS * np.sqrt(events.var() * DRAWS) + 2) / DRAWS)


@pytest.mark.parametrize(
    ("engine", "exposure", "rwa"), [("default_rate", 1000, 800), ("portfolio_view", 700, 800), ("migration", 1000, 850)]
)
def test_the_headline(stressed, slump_draws, engine, exposure, rwa):
    (row,), draws = slump(stressed, "headline", engine).itertuples(), slump_draws[engine]
    assert [row.exposure, row.capital, row.rwa, row.minimum_ratio] == pytest.approx([exposure, 50, rwa, 0.04])
    assert row.opening_ratio == pytest.approx(50 / rwa)
    ratio, periods = draws.ratio(50), sorted(set(slump(stressed, "breach", engine)["period"]))
    lowest = ratio.mean(axis=0).argmin()
    assert row.lowest_period == periods[lowest]
    assert row.lowest_ratio == mean_of(ratio[:, lowest])
    assert row.lowest_ratio_q1 == quantile_of(ratio.min(axis=1), 0.01)
    assert row.loss == mean_of(draws.loss[:, -1])
    assert row.loss_q99 == quantile_of(draws.loss[:, -1], 0.99)
    assert row.breach_probability == share_of(ratio.min(axis=1) < 0.04)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_summary_of_every_measure_of_the_book(stressed, slump_draws, engine):
    draws, exposure = slump_draws[engine], 700 if engine == "portfolio_view" else 1000
    measures = {
        "npl_ratio" if engine == "portfolio_view" else "default_rate": draws.rate,
        "loss": np.diff(draws.loss, prepend=0),
        "cumulative_loss": draws.loss,
        "loss_over_loans": draws.loss / exposure,
        "loss_over_capital": draws.loss / 50,
        "cumulative_income": draws.income,
        "rwa": draws.rwa,
        "capital_ratio": draws.ratio(50),
        "lowest_capital_ratio": np.minimum.accumulate(draws.ratio(50), axis=1),
    }
    if engine == "migration":
        measures |= {"tier1_ratio": draws.ratio(62), "total_capital_ratio": draws.ratio(82)}
        measures["leverage_ratio"] = (62 + draws.income - draws.loss) / (1000 - draws.loss)
    summary = slump(stressed, "summary", engine).query("segment == 'total' and period == @HORIZON")
    summary = summary.set_index(["measure", "statistic"]).sort_index()
    for measure, values in measures.items():
        published, last = summary.loc[measure, "value"], values[:, -1]
        assert published["mean"] == mean_of(last), measure
        assert published["sd"] == pytest.approx(last.std(), rel=0.03), measure
        assert summary.loc[(measure, "mean"), "mc_error"] == pytest.approx(last.std() / np.sqrt(DRAWS), rel=0.03)
        for level in (0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9):
            assert published[f"q{level}"] == quantile_of(last, level / 100), (measure, level)
        if measure != "rwa":
            low_is_bad = measure in LOW_IS_BAD
            assert published["es99"] == in_worst_percent(last, -last if low_is_bad else last), measure


@pytest.mark.parametrize("engine", ENGINES)
def test_expected_and_unexpected_loss_and_shortfall(stressed, slump_draws, engine):
    draws, portfolio = slump_draws[engine], stressed.study["portfolio"]
    exposures = portfolio["book"]["exposure"] | {name: held["exposure"] for name, held in portfolio["segments"].items()}
    exposures["total"] = sum(exposures[segment] for segment in draws.losses)
    for segment, losses in (draws.losses | {"total": draws.loss}).items():
        rows = slump(stressed, "risk", engine).query("segment == @segment").sort_values("period")
        for row, loss, total in zip(rows.itertuples(), losses.T, draws.loss.T, strict=True):
            assert row.exposure == pytest.approx(exposures[segment])
            assert row.expected_loss == mean_of(loss)
            assert row.expected_loss + row.unexpected_loss_99 == quantile_of(loss, 0.99)
            assert row.expected_loss + row.unexpected_loss_999 == quantile_of(loss, 0.999)
            assert row.expected_shortfall == in_worst_percent(loss, loss)
            assert row.contribution == in_worst_percent(loss, total)


def test_headline_and_risk_quote_the_summary_exactly(stressed):
    """Sampling error hides a small slip from the brute force, but not from this."""
    keys = ["engine", "scenario", "segment", "period"]
    summary = stressed["stress/summary"].pivot(index=["measure", *keys], columns="statistic", values="value")
    risk = stressed["stress/risk"].set_index(keys)
    loss = summary.loc["cumulative_loss"].loc[risk.index]
    assert risk["expected_loss"].tolist() == pytest.approx(loss["mean"].tolist())
    assert risk["unexpected_loss_99"].tolist() == pytest.approx((loss["q99"] - loss["mean"]).tolist())
    assert risk["unexpected_loss_999"].tolist() == pytest.approx((loss["q99.9"] - loss["mean"]).tolist(), rel=0.002)
    assert risk["expected_shortfall"].tolist() == pytest.approx(loss["es99"].tolist())
    for row in stressed["stress/headline"].itertuples():
        last = summary.xs((row.engine, row.scenario, "total", HORIZON), level=keys)
        assert [row.loss, row.loss_q99] == pytest.approx(last.loc["cumulative_loss", ["mean", "q99"]].tolist())
        assert row.lowest_ratio_q1 == pytest.approx(last.loc["lowest_capital_ratio", "q1"])


def test_the_first_quarters_unexpected_loss_is_vasiceks(stressed):
    fit = estimates(stressed["default_rate/coefficients"], segment="firms")
    threshold, rho = fit["const"] - 4 * fit["gdp"], fit["rho"]
    (row,) = slump(stressed, "risk", "default_rate").query("segment == 'firms' and period == '2024Q1'").itertuples()
    expected = 350 * special.ndtr(threshold)
    assert row.expected_loss == pytest.approx(expected, rel=0.005)
    for level, published, tolerance in ((0.99, row.unexpected_loss_99, 0.04), (0.999, row.unexpected_loss_999, 0.07)):
        quantile = 350 * special.ndtr((threshold + np.sqrt(rho) * special.ndtri(level)) / np.sqrt(1 - rho))
        assert published == pytest.approx(quantile - expected, rel=tolerance)


@pytest.mark.parametrize("engine", ["default_rate", "migration"])
def test_breaches_in_a_period_and_up_to_it(stressed, slump_draws, engine):
    draws = slump_draws[engine]
    ratios = {measure: (draws.ratio(capital), minimum) for measure, (capital, minimum) in TIERS.items()}
    ratios["leverage_ratio"] = (62 + draws.income - draws.loss) / (1000 - draws.loss), 0.03
    for measure in ratios if engine == "migration" else ["capital_ratio"]:
        (ratio, minimum), rows = ratios[measure], slump(stressed, "breach", engine).query("measure == @measure")
        below = ratio < minimum
        assert 0.01 < below[:, -1].mean() < 0.99
        so_far = np.logical_or.accumulate(below, axis=1)
        for row, now, ever in zip(rows.sort_values("period").itertuples(), below.T, so_far.T, strict=True):
            assert row.minimum == minimum
            assert row.probability == share_of(now)
            assert row.probability_so_far == share_of(ever)
            share = row.probability_so_far
            assert row.mc_error == pytest.approx(np.sqrt(share * (1 - share) / DRAWS), rel=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_histogram_of_losses(stressed, slump_draws, engine):
    bins, loss = slump(stressed, "loss_distribution", engine).sort_values("bin"), slump_draws[engine].loss[:, -1]
    summary = slump(stressed, "summary", engine).query("segment == 'total' and period == @HORIZON")
    ends = summary.query("measure == 'cumulative_loss'").set_index("statistic")["value"][["q0.01", "q99.99"]]
    edges = np.linspace(*ends, len(bins) + 1)
    assert bins["lower"].tolist() == pytest.approx(edges[:-1]) and bins["upper"].tolist() == pytest.approx(edges[1:])
    assert bins["probability"].sum() == pytest.approx(0.9998, abs=1e-4)
    # A loss that comes in whole obligors may sit on an edge.
    margin = 0.01 * loss.std()
    for upper, share in zip(bins["upper"], bins["probability"].cumsum(), strict=True):
        assert np.mean(loss <= upper - margin) - 0.012 < share < np.mean(loss <= upper + margin) + 0.012


def test_attribution_gives_shapley_values_along_the_mean_paths(stressed):
    economy, portfolio = Economy(stressed), stressed.study["portfolio"]
    paths = economy.path_given([])[0], economy.path_given([-4, -4, -2])[0]
    rows = slump(stressed, "attribution", "default_rate").set_index("source")
    # Each variable drives one segment, so its Shapley value is that segment's extra loss.
    for at, segment in enumerate(["firms", "cards"]):
        fit, held = estimates(stressed["default_rate/coefficients"], segment=segment), portfolio["segments"][segment]
        left = [np.prod(1 - special.ndtr(fit["const"] + fit[VARIABLES[at]] * path[:, at])) for path in paths]
        extra = held["exposure"] * held["lgd"] * (left[0] - left[1])
        assert rows.loc[VARIABLES[at], "extra_loss"] == pytest.approx(extra, rel=0.01)
    assert rows["share"].tolist() == pytest.approx((rows["extra_loss"] / rows["extra_loss"].sum()).tolist())


def test_regressors_follow_the_mean_path_beside_their_range(stressed, data):
    mean, _ = Economy(stressed).path_given([-4, -4, -2])
    for at, name in enumerate(VARIABLES):
        rows = slump(stressed, "regressors", "default_rate").query("term == @name").sort_values("period")
        assert rows["value"].tolist() == pytest.approx(mean[:, at], abs=1e-5)
        assert set(zip(rows["lowest"], rows["highest"], strict=True)) == {(data[name].min(), data[name].max())}


def test_implied_matrices_and_the_grade_mix(stressed, slump_draws):
    matrices = slump_draws["migration"].matrices
    implied = stressed["stress/implied_matrices"].query("scenario == 'slump'").set_index(["period", "from", "to"])
    mix = stressed["stress/grade_mix"].query("scenario == 'slump'").set_index(["period", "grade"])
    held = np.tile([400.0, 500, 100, 0], (len(matrices), 1))
    assert mix.loc["2023Q4", "exposure"][STATES].tolist() == pytest.approx(held[0])
    for year, period in enumerate(["2024Q4", HORIZON]):
        for (row, start), (column, end) in product(enumerate(GRADES), enumerate(STATES)):
            assert implied.loc[(period, start, end), "probability"] == mean_of(matrices[:, year, row, column])
        held = np.einsum("ni,nij->nj", held[:, :-1], matrices[:, year]) + held * [0, 0, 0, 1]
        assert mix.loc[period, "exposure"][STATES].tolist() == pytest.approx(held.mean(axis=0), abs=0.5)
    assert mix["share"].tolist() == pytest.approx((mix["exposure"] / 1000).tolist())


def test_opening_capital_and_why_it_falls(stressed, slump_draws):
    opening, draws = stressed["migration/opening_capital"].set_index("measure"), slump_draws["migration"]
    columns = ["capital", "denominator", "ratio", "minimum"]
    assert opening.loc["leverage_ratio", columns].tolist() == pytest.approx([62, 1000, 0.062, 0.03])
    falls = stressed["stress/capital_fall"].query("scenario == 'slump' and period == @HORIZON").set_index("measure")
    loss, income = draws.loss[:, -1], draws.income[:, -1]
    for measure, (capital, minimum) in TIERS.items():
        assert opening.loc[measure, columns].tolist() == pytest.approx([capital, 850, capital / 850, minimum])
        row, ratio = falls.loc[measure], draws.ratio(capital)[:, -1]
        assert row["opening"] == pytest.approx(capital / 850)
        assert row["fall"] == mean_of(capital / 850 - ratio)
        assert row["from_losses"] == mean_of(loss / 850)
        assert row["from_income"] == mean_of(-income / 850)
        assert row["from_rwa"] == mean_of((capital + income - loss) / 850 - ratio)


@pytest.mark.parametrize(("scenario", "gdp"), [("baseline", []), ("slump", [-4, -4, -2])])
def test_scenario_paths_are_the_conditional_normal(stressed, scenario, gdp):
    economy = Economy(stressed)
    (mean, sd), (innovations, _) = economy.path_given(gdp), economy.innovations_given(gdp)
    expected = {"mean": mean, "sd": sd, "q5": mean - stats.norm.ppf(0.95) * sd, "q95": mean + stats.norm.ppf(0.95) * sd}
    expected |= {"innovation": innovations.reshape(-1, 2) / np.sqrt(np.diag(economy.sigma)), "fixed": sd < 1e-6}
    paths = stressed["scenarios/paths"].query("scenario == @scenario")
    for column, values in expected.items():
        published = paths.pivot(index="period", columns="series", values=column)[VARIABLES]
        np.testing.assert_allclose(published.to_numpy(float), values, atol=1e-6, err_msg=column)


def test_a_scenarios_conditions_and_their_distance(stressed):
    conditions = stressed["scenarios/constraints"].query("scenario == 'slump'")[["period", "weight", "value"]]
    assert conditions.round(9).to_numpy().tolist() == [["2024Q1", 1, -4], ["2024Q2", 1, -4], ["2024Q3", 1, -2]]
    economy = Economy(stressed)
    innovations = economy.innovations_given([-4, -4, -2])[0].reshape(-1, 2)
    squared = np.sum(innovations @ np.linalg.inv(economy.sigma) * innovations)
    (row,) = stressed["scenarios/plausibility"].query("scenario == 'slump'").itertuples()
    assert (row.conditions, row.distance) == (3, pytest.approx(np.sqrt(squared)))
    assert np.log(row.p_value) == pytest.approx(stats.chi2.logsf(squared, 3))
    assert np.log(row.one_sided_probability) == pytest.approx(stats.norm.logsf(np.sqrt(squared)))
