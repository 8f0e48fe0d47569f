"""The accounts of random banks under random rules: against plain loops, and the identities that must hold."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from downturn.banks import system
from given_paths import SEGMENTS, GivenPaths, random_bank, random_paths
from plain_accounts import accounts

SEEDS = range(40)
GROUPS = ("north", "", "south", "north")


def plain_lines(banks, paths):
    """Each line as (steps, banks, draws)."""
    rows = [
        [
            accounts(bank, dict(zip(SEGMENTS, rates.tolist(), strict=True)), paths.opening_npl, 4)
            for rates in paths.rates.transpose(2, 1, 0)
        ]
        for bank in banks
    ]
    return {
        line: np.array([[[step[line] for step in draw] for draw in bank] for bank in rows]).transpose(2, 0, 1)
        for line in rows[0][0][0]
    }


@pytest.mark.parametrize("npl", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_line_of_every_bank_is_that_of_plain_loops(seed, npl, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(system, "CELLS_PER_BLOCK", 1)
    banks, paths = [random_bank(seed, number) for number in range(4)], random_paths(seed, npl, draws=2)
    outcome, plain = paths.outcome(banks, groups=GROUPS), plain_lines(banks, paths)
    for line, values in plain.items():
        assert_allclose(outcome.bank_means[line], values.mean(axis=2), atol=1e-9, err_msg=line)
    assert_allclose(outcome.total["capital_ratio"], plain["capital"].sum(axis=1) / plain["rwa"].sum(axis=1))
    assert_allclose(outcome.by_segment["loss"].sum(axis=1), plain["loss"].sum(axis=1))


@pytest.mark.parametrize("seed", range(6))
def test_breaches_and_shortfalls_are_counted_bank_by_bank_in_the_same_draws(seed):
    assets, paths = np.array([1000, 2000, 3000, 4000]), random_paths(seed, draws=12)
    banks = [random_bank(seed, number) | {"total_assets": int(own)} for number, own in enumerate(assets)]
    minima = np.median(plain_lines(banks, paths)["capital_ratio"], axis=(0, 2))
    banks = [bank | {"minimum_ratio": max(minimum, 0.001) + 1e-6} for bank, minimum in zip(banks, minima, strict=True)]
    by_group = {}
    outcome, plain = paths.outcome(banks, by_group.__setitem__, groups=GROUPS), plain_lines(banks, paths)
    lacking = np.maximum([[bank["minimum_ratio"]] for bank in banks] * plain["rwa"] - plain["capital"], 0)
    assert 0 < (lacking > 0).mean() < 1
    assert_allclose(outcome.bank_means["shortfall"], lacking.max(axis=0).mean(axis=1), atol=1e-9)
    assert_allclose(outcome.bank_means["breach_probability"], (lacking > 0).any(axis=0).mean(axis=1))
    assert list(by_group) == ["north", "south", "system"]
    for group, members in {"system": [0, 1, 2, 3], "north": [0, 3], "south": [2]}.items():
        expected = {
            "capital_ratio": plain["capital"][:, members].sum(axis=1) / plain["rwa"][:, members].sum(axis=1),
            "banks_in_breach": (lacking[:, members] > 0).sum(axis=1),
            "asset_share_in_breach": assets[members] @ (lacking[:, members] > 0) / assets[members].sum(),
            "shortfall": lacking[:, members].sum(axis=1),
        }
        for measure, values in expected.items():
            assert_allclose(by_group[group][measure], values, rtol=1e-6, atol=1e-9, err_msg=measure)


@pytest.mark.parametrize("npl", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_exposures_are_conserved(seed, npl):
    bank = random_bank(seed) | {"provisions": "ifrs9"}
    outcome = random_paths(seed, npl).outcome(bank)
    mix = outcome.means["stage_mix"]
    is_replaced = bank["balance_sheet"] == "constant" and not npl
    held = mix[..., :2] if is_replaced else mix
    opening = [bank["segments"][name]["exposure"] for name in outcome.segments]
    assert_allclose(held.sum(axis=2), np.broadcast_to(opening, mix.shape[:2]))
    assert_allclose(mix[1:, :, :2].sum(axis=(1, 2)), outcome.bank_means["exposure"][:, 0])
    assert mix[..., :2].min() >= 0


@pytest.mark.parametrize("npl", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_capital_moves_by_exactly_the_lines_of_the_accounts(seed, npl):
    bank = random_bank(seed)
    line = {name: means[..., 0] for name, means in random_paths(seed, npl).outcome(bank).bank_means.items()}
    assert_allclose(line["pre_tax"], line["income"] - line["impairment"] - line["other_losses"])
    retained = line["pre_tax"] - line["tax"] - line["dividends"] - line["fixed_distributions"]
    assert_allclose(line["capital"], bank["capital"] + retained.cumsum() - line["deduction"])
    assert_allclose(line["allowance"], bank["allowance"] + (line["impairment"] - line["loss"]).cumsum(), atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_worse_default_path_never_raises_capital_before_distributions(seed):
    # The deduction shrinks with the performing loans, and a slow catch-up books a release before its cause.
    bank = random_bank(seed) | {"payout": 0, "rwa_rule": "constant", "catch_up": 1, "expected_loss_deduction": False}
    paths = random_paths(seed, draws=20)
    rises = np.random.default_rng(seed).choice([1, 1, 1.1, 2], paths.rates.shape)
    mild, severe = (
        own.outcome(bank).total["capital_ratio"] for own in (paths, replace(paths, rates=paths.rates * rises))
    )
    assert (severe <= mild + 1e-12).all()
    assert (severe < mild).any()


@pytest.mark.parametrize(
    ("capital", "share"), [(40, 0), (55, 0), (55.1, 0.2), (65, 0.2), (75, 0.4), (85, 0.6), (85.1, 0.9)]
)
def test_a_boundary_of_the_buffer_belongs_to_the_lower_quarter(capital, share):
    bank = {"capital": capital, "rwa": 1000, "buffer": 0.04, "payout": 0.9, "pre_provision_income": 10}
    outcome = GivenPaths(np.zeros((1, 1, 1))).outcome(bank | {"segments": {"firms": {"exposure": 500, "lgd": 0.4}}})
    assert outcome.bank_means["dividends"].item() == pytest.approx(10 * share)


def test_all_four_ratios_move_with_cet1():
    tiers = {"capital": 40, "tier1_capital": 44, "total_capital": 52, "leverage_exposure": 1200}
    bank = tiers | {"rwa": 300, "other_rwa": 50, "rwa_rule": "constant", "other_losses": 5}
    paths = GivenPaths(np.full((1, 1, 1), 0.1))
    outcome = paths.outcome(bank | {"segments": {"firms": {"exposure": 1000, "lgd": 0.15}}})
    ratios = [outcome.total[f"{name}_ratio"].item() for name in ("capital", "tier1", "total_capital", "leverage")]
    assert ratios == pytest.approx([20 / 350, 24 / 350, 32 / 350, 24 / 1185])
    assert outcome.bank_means["breach_probability"] == 0
    assert outcome.bank_means["any_breach_probability"] == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("rate", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(12))
def test_no_defaults_and_total_default_stay_finite(seed, rate):
    for opening_npl in (None, 0.04):
        outcome = GivenPaths(np.full((7, 2, 1), rate), opening_npl).outcome(random_bank(seed))
        assert all(np.isfinite(values).all() for values in (*outcome.total.values(), *outcome.bank_means.values()))
