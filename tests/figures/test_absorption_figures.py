"""`stress/absorption`, from the summary that the brute force has checked."""

import pytest

KEYS, STATISTICS = ["engine", "scenario"], ["mean", "q95", "q99", "es99", "q99.9", "q99.99"]
CAPITAL, MINIMUM = 50, 0.04


@pytest.fixture(scope="module")
def at_horizon(stressed):
    summary = stressed["stress/summary"].query("segment == 'total' and period == '2025Q4'")
    return summary.set_index([*KEYS, "measure", "statistic"])["value"]


def test_losses_and_income_are_those_at_the_horizon(stressed, at_horizon):
    table = stressed["stress/absorption"]
    assert table.groupby(KEYS)["statistic"].agg(set).tolist() == [set(STATISTICS)] * 6
    for row in table.itertuples():
        assert row.loss == pytest.approx(at_horizon[row.engine, row.scenario, "cumulative_loss", row.statistic])
        assert row.income == pytest.approx(at_horizon[row.engine, row.scenario, "cumulative_income", "mean"])
        assert row.capital == CAPITAL


def test_the_buffer_is_capital_above_the_minimum_on_opening_rwa(stressed):
    for row in stressed["stress/absorption"].itertuples():
        assert row.buffer == pytest.approx(CAPITAL - MINIMUM * (850 if row.engine == "migration" else 800))


def test_rwa_is_that_which_goes_with_the_loss(stressed, at_horizon):
    for row in stressed["stress/absorption"].itertuples():
        if row.engine != "migration":
            assert row.rwa == pytest.approx(800 - row.loss)
        elif row.statistic == "mean":
            assert row.rwa == pytest.approx(at_horizon[row.engine, row.scenario, "rwa", "mean"])
        assert row.stressed_buffer == pytest.approx(CAPITAL - MINIMUM * row.rwa)
        assert row.other_charges == 0


def test_each_flag_sets_the_loss_against_its_own_cushion(stressed):
    table = stressed["stress/absorption"]
    cushions = {"income": 0, "buffer": CAPITAL - MINIMUM * table["rwa"], "capital": CAPITAL}
    for name, cushion in cushions.items():
        assert table[f"absorbed_by_{name}"].tolist() == (table["loss"] <= table["income"] + cushion).tolist()
    # The study holds losses in all four ranges, so no flag can stand in for another.
    assert set(table[[f"absorbed_by_{name}" for name in cushions]].sum(axis=1)) == {0, 1, 2, 3}
