"""Statistics from histograms against the same statistics from all the draws."""

from itertools import pairwise

import numpy as np
import pytest

from downturn.analysis.stress.attribution import shapley_values
from downturn.analysis.stress.distribution import QUANTILES
from downturn.analysis.stress.merging import Merger
from downturn.analysis.stress.risk import risk_tables
from downturn.analysis.stress.tally import Tally
from downturn.banks.outcome import Outcome, StartingBalanceSheet
from downturn.base.periods import Frequency

SIZES = [8192] * 24 + [3392]
COUNT, WHOLE = sum(SIZES), (len(SIZES),)
SHAPES = {
    "normal": lambda generator: generator.normal(0.1, 0.01, COUNT),
    "lognormal": lambda generator: generator.lognormal(0, 1.5, COUNT),
    "student": lambda generator: generator.standard_t(4, COUNT),
    "counts": lambda generator: 0.45 * generator.poisson(1.5, COUNT),
    "rare": lambda generator: 2.0 * (generator.random(COUNT) < 0.003),
}


def merged(outcome_of, opening=None, splits=WHOLE, shares_parameters=False):
    ends = np.cumsum([0, *SIZES])
    blocks = [outcome_of(slice(first, last)) for first, last in pairwise(ends)]
    merger = Merger(SIZES, shares_parameters)
    for first, last in zip((0, *splits), splits, strict=False):
        tally = Tally(blocks[0], opening, SIZES)
        for block in blocks[first:last]:
            tally.add(block)
        merger.add(tally.cells(Frequency.ANNUAL), tally.sums())
    return merger.merged()


def distribution_of(draws, **options):
    return merged(lambda at: Outcome([2024], [], {}, {"x": draws[None, at]}), **options).distribution


@pytest.mark.parametrize("shape", SHAPES)
def test_binning_errs_far_less_than_monte_carlo(shape):
    draws = SHAPES[shape](np.random.default_rng(1))
    statistics = distribution_of(draws).statistics(low_is_bad=False)
    assert statistics["mean"][0][0] == pytest.approx(draws.mean(), rel=1e-10)
    assert statistics["sd"][0][0] == pytest.approx(draws.std(ddof=1), rel=1e-10)
    exact = {f"q{level:g}": np.quantile(draws, level / 100, method="inverted_cdf") for level in QUANTILES}
    exact["es99"] = np.sort(draws)[-COUNT // 100 :].mean()
    for name, expected in exact.items():
        value, error = (entry[0] for entry in statistics[name])
        assert value == pytest.approx(expected, abs=max(0.7 * error, 1e-6)), name


def test_monte_carlo_errors_match_the_spread_over_seeds():
    runs = [distribution_of(SHAPES["normal"](np.random.default_rng(seed))).statistics(True) for seed in range(40)]
    for name in ("mean", "sd", "q1", "q50", "q99.9", "es99"):
        values, errors = np.array([run[name] for run in runs])[..., 0].T
        assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.3), name
    assert runs[0]["es99"][0][0] == pytest.approx(0.1 - 0.02665, abs=2e-4)


def test_draws_that_share_parameters_have_larger_errors():
    generator = np.random.default_rng(2)
    draws = np.repeat(generator.normal(size=COUNT // 128 + 1), 128)[:COUNT] + generator.normal(size=COUNT)
    error = distribution_of(draws, shares_parameters=True).statistics(False)["mean"][1][0]
    assert error == pytest.approx(np.sqrt(129 / COUNT), rel=0.1)


def test_a_constant_is_exact_and_has_no_error():
    statistics = distribution_of(np.full(COUNT, 0.1)).statistics(False)
    assert {name: value[0] for name, (value, _) in statistics.items()} == dict.fromkeys(statistics, 0.1) | {"sd": 0}


def test_a_falling_function_swaps_the_tails():
    draws = np.random.default_rng(3).gamma(4, 5, COUNT)
    ratio = lambda loss: (110 - loss) / (900 - loss)  # noqa: E731
    mapped = distribution_of(draws).mapped(ratio)
    assert mapped.mean[0] == pytest.approx(ratio(draws).mean(), rel=1e-5)
    assert mapped.sd[0] == pytest.approx(ratio(draws).std(), rel=1e-3)
    assert mapped.quantile(0.01)[0] == pytest.approx(np.quantile(ratio(draws), 0.01), rel=2e-3)


@pytest.fixture(scope="module")
def book():
    generator = np.random.default_rng(4)
    losses = np.exp(
        generator.normal(size=(2, 1, COUNT)) * [[0.2], [0.5], [0.9]] + generator.normal(0, 0.3, (2, 3, COUNT))
    )
    lost = losses.cumsum(axis=0)
    ratio = (20 + np.array([[0], [5]]) - lost.sum(axis=1)) / 200
    opening = StartingBalanceSheet(
        dict.fromkeys("abc", 50.0), 20, 200, 150, {"capital_ratio": 0.1}, {"capital_ratio": 0.06}
    )

    def outcome(at):
        total = {"cumulative_loss": lost.sum(axis=1), "capital_ratio": ratio, "cumulative_income": 0 * ratio}
        total = {measure: values[:, at] for measure, values in total.items()}
        means = {"mix": lost[..., at].mean(-1)}
        closing_loss = total["cumulative_loss"][-1]
        closing = np.array([0.3 * np.maximum(12 - closing_loss, 0), 2 * closing_loss])
        return Outcome([2024, 2025], "abc", {"cumulative_loss": lost[..., at]}, total, means, closing)

    return outcome, opening, lost, ratio


def test_contributions_breaches_and_means_equal_those_of_all_draws(book):
    outcome, opening, lost, ratio = book
    simulated = merged(outcome, opening)
    tables = risk_tables(simulated, opening)
    risk = tables["stress/risk"].query("period == '2025'").set_index("segment")
    worst = np.argsort(lost[1].sum(axis=0))[-COUNT // 100 :]
    assert risk["contribution"][:3].to_numpy() == pytest.approx(lost[1][:, worst].mean(axis=1), rel=3e-3)
    assert risk["contribution"][:3].sum() == pytest.approx(risk["expected_shortfall"]["total"])
    assert list(tables["stress/breach"]["probability"]) == list((ratio < 0.06).mean(axis=1))
    assert tables["stress/headline"]["breach_probability"][0] == (ratio < 0.06).any(axis=0).mean()
    assert tables["stress/loss_distribution"]["probability"].sum() == pytest.approx(0.9998)
    np.testing.assert_allclose(simulated.means["mix"], lost.mean(axis=-1))


def test_absorption_takes_the_tax_and_the_rwa_of_the_draws_with_that_loss(book):
    outcome, opening, lost, _ = book
    table = risk_tables(merged(outcome, opening), opening)["stress/absorption"].set_index("statistic")
    assert table["rwa"].to_numpy() == pytest.approx(200 + 2 * table["loss"])
    assert table.loc["mean", "other_charges"] == pytest.approx(0.3 * np.maximum(12 - lost[1].sum(axis=0), 0).mean())
    # No profit is left to tax in the tail. A straight line through all draws would show a large refund there.
    assert np.abs(table["other_charges"][1:]).max() < 0.02 * table["loss"].max()
    assert np.abs(table.loc[["q95", "q99", "es99"], "other_charges"]).max() < 0.05


def test_shards_change_no_bit(book):
    outcome, opening, _, _ = book
    whole, split = (risk_tables(merged(outcome, opening, splits), opening) for splits in ((25,), (1, 7, 24, 25)))
    assert all(whole[name].equals(split[name]) for name in whole)


@pytest.mark.parametrize("players", [3, 15])
def test_shapley_values_split_an_interaction_evenly(players):
    own = np.arange(1.0, players + 1)
    expected = own + 5 * (np.arange(players) < 2)
    assert shapley_values(lambda present: own @ present + 10 * present[0] * present[1], players) == pytest.approx(
        expected
    )
