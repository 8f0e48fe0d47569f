"""The tables of a system against the draws themselves, and what a changed bank reruns."""

import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from downturn.analysis.stress import tally
from downturn.audit.folder import open_folder
from downturn.audit.lineage import Lineage
from downturn.banks import system as system_module
from downturn.cli.check import check_study
from downturn.cli.diff import diff_folders
from downturn.errors import StudyError
from downturn.pipeline.build import Build
from given_paths import random_bank, random_paths
from pipeline import build, write_study
from simulated_banks import MINIMUM, made_up_banks, system_study
from small_study import write_data

pytestmark = pytest.mark.slow


def slump(system, table):
    return system.built[table].query("scenario == 'slump'")


def test_each_banks_answer(system):
    rows = slump(system, "banks/headline").set_index("bank")
    mean_path = system.ratio.mean(axis=2)
    expected = {
        "opening_ratio": system.banks["cet1"] / system.banks["rwa"],
        "lowest_ratio": mean_path.min(axis=1),
        "loss": system.loss.mean(axis=2).sum(axis=1),
        "breach_probability": (system.ratio < MINIMUM).any(axis=1).mean(axis=1),
        "shortfall": system.lack.max(axis=1).mean(axis=1),
    }
    assert list(rows.index) == [*system.banks.index, "system"]
    assert ((expected["breach_probability"] > 0.05) & (expected["breach_probability"] < 0.95)).sum() >= 3
    for column, values in expected.items():
        np.testing.assert_allclose(rows[column][:-1], values, rtol=1e-5, atol=1e-6, err_msg=column)
    periods = sorted(slump(system, "banks/accounts")["period"].unique())
    assert rows["lowest_period"][:-1].tolist() == [periods[step] for step in mean_path.argmin(axis=1)]
    assert rows.loc["system", "shortfall"] == pytest.approx(expected["shortfall"].sum(), rel=1e-5)


@pytest.mark.parametrize("group", ["system", "North", "NA"])
def test_the_distributions_of_the_system_and_of_a_group_come_from_shared_draws(system, group):
    member = ((system.banks["region"] == group) | (group == "system")).to_numpy()
    assets, in_breach = system.banks["assets"].to_numpy()[member], system.ratio[member] < MINIMUM
    draws = {
        "capital_ratio": system.capital[member].sum(axis=0) / system.banks["rwa"][member].sum(),
        "banks_in_breach": in_breach.sum(axis=0),
        "asset_share_in_breach": np.tensordot(assets, in_breach, 1) / assets.sum(),
        "shortfall": system.lack[member].sum(axis=0),
    }
    rows = slump(system, "banks/system").query("group == @group")
    for measure, values in draws.items():
        table = rows[rows["measure"] == measure].pivot(index="period", columns="statistic", values="value")
        np.testing.assert_allclose(table["mean"], values.mean(axis=1), rtol=1e-5)
        np.testing.assert_allclose(table["sd"], values.std(axis=1, ddof=1), rtol=1e-4, atol=1e-9)
        for level in (5, 50, 95, 99):
            low, high = np.quantile(values, [level / 100 - 0.009, level / 100 + 0.009], axis=1)
            assert table[f"q{level}"].between(low * (1 - 1e-5), high * (1 + 1e-5)).all(), (measure, level)
    assert rows.query("measure == 'banks_in_breach' and statistic.str.startswith('q')")["value"].mod(1).eq(0).all()


def test_concentration_takes_each_banks_largest_exposures_in_any_order(system):
    rows = slump(system, "banks/concentration")
    for borrowers in (1, 3, 5):
        loss = 0.4 * system.banks.filter(like="large_").apply(lambda row, n=borrowers: row.nlargest(n).sum(), axis=1)
        own = rows[rows["borrowers"] == borrowers]
        np.testing.assert_allclose(own["opening_ratio"], (system.banks["cet1"] - loss) / system.banks["rwa"])
        lowest = system.ratio.mean(axis=2).min(axis=1) - loss / system.banks["rwa"]
        np.testing.assert_allclose(own["lowest_ratio"], lowest, atol=1e-7)


def test_the_size_of_blocks_changes_no_result(monkeypatch):
    banks, groups = [random_bank(3, number) for number in range(7)], ("a", "b", "", "a", "a", "b", "a")
    whole, split = {}, {}
    random_paths(3, draws=20).outcome(banks, whole.__setitem__, groups=groups)
    monkeypatch.setattr(system_module, "CELLS_PER_BLOCK", 1)
    random_paths(3, draws=20).outcome(banks, split.__setitem__, groups=groups)
    assert list(split) == ["a", "b", "system"]
    for group, measures in whole.items():
        for measure, values in measures.items():
            np.testing.assert_allclose(split[group][measure], values, rtol=1e-9)


def test_a_block_of_draws_needs_no_more_memory_for_more_groups():
    segments = {"firms": {"exposure": 500, "lgd": 0.5}}
    banks = [{"capital": 50 + number, "rwa": 1000, "segments": segments} for number in range(60)]
    paths, peaks = random_paths(3, draws=8192), []
    for groups in (2, 60):
        tracemalloc.start()
        paths.outcome(banks, lambda *group: None, groups=tuple(str(number % groups) for number in range(60)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.fixture
def copy(system, tmp_path):
    return shutil.copytree(system.built.folder.parent, tmp_path / "copy")


def stale(folder, study):
    return {name.partition(".")[0] for name in Build(write_study(folder, study), folder / "results").stale()}


def test_a_changed_figure_refits_no_model_and_diff_names_the_bank(system, copy, capsys):
    banks = made_up_banks().drop(index=20)
    banks.loc[4, "cet1"] *= 0.8
    banks.loc[9, "loans"] *= 1.01
    study = system_study(copy, banks)
    assert stale(copy, study) == {"banks", "bank_detail", "simulate", "stress", "report"}
    assert diff_folders(system.built.folder, build(copy, study, "stress").folder, None, 10) == 1
    printed = capsys.readouterr().out
    first, second = printed.partition("Banks that moved most (2 banks moved)\n")[2].splitlines()[1:3]
    assert first.split()[:3] == ["005", "Bank", "5"] and first.endswith("  capital")
    assert second.split()[0] == "010" and second.endswith("segments.firms.exposure")
    assert "Banks no longer stressed: 021\n" in printed


def test_a_banks_page_simulates_nothing_again_and_needs_a_known_bank(copy):
    assert stale(copy, system_study(copy, detail=["Bank 7", "002"])) == {"bank_detail", "report"}
    for detail, message in (
        ("7", "there is no bank '7'"),
        ("044", "'044' is left out, since there is no finite value"),
    ):
        with pytest.raises(StudyError, match=message):
            check_study(write_study(copy, system_study(copy, detail=detail)))


def test_a_run_finds_an_unknown_bank_before_it_simulates(copy):
    study = system_study(copy, detail="7") | {"simulation": {"horizon": 6, "draws": 200}}
    with pytest.raises(StudyError, match="there is no bank '7'"):
        build(copy, study, "banks")


def test_lineage_leads_from_a_banks_result_to_the_file_of_banks(system):
    folder = open_folder(system.built.folder)
    tree = str(Lineage(folder.records["banks/headline"], folder).tables)
    assert "banks/{figures, included" in tree and "banks.csv  sha256" in tree and "[" not in tree


def test_a_long_file_gives_the_results_of_the_wide_one(copy):
    banks = made_up_banks(6).assign(builders=[0, 50, 0, 20, 10, 0])
    study = system_study(copy, banks)
    study["portfolio"]["segments"]["builders"] = {"model": "firms", "exposure": "builders", "lgd": 0.7}
    wide = build(copy, study, "stress")["banks/accounts"]
    rows = [
        banks.assign(book="firms", lgd=0.5),
        banks.assign(book="builders", lgd=0.7, loans=banks["builders"], risk=1),
    ]
    study = system_study(copy, pd.concat(rows).query("loans > 0"), segment="book")
    keys = {"model": "firms", "exposure": "loans", "lgd": "lgd", "scale": "risk"}
    study["portfolio"]["segments"] = {"firms": keys, "builders": keys}
    pd.testing.assert_frame_equal(build(copy, study, "stress")["banks/accounts"], wide, rtol=1e-6)


def test_a_bank_without_loans_holds_no_share_of_them():
    banks = [
        {"capital": capital, "rwa": 1000, "segments": {"firms": {"exposure": loans, "lgd": 0.5}}}
        for capital, loans in ((10, 0), (500, 300))
    ]
    paths, groups = random_paths(3), {}
    assert list(paths.projection(banks).banks.assets) == [0, 300]
    paths.outcome(banks, groups.__setitem__, groups=("a", "b"))
    for group in ("a", "system"):
        assert (groups[group]["banks_in_breach"] == 1).all() and (groups[group]["asset_share_in_breach"] == 0).all()


def test_the_fewer_bins_of_very_many_groups_move_no_figure_by_much(system, tmp_path, monkeypatch):
    monkeypatch.setattr(tally, "_MOST_FINE_GROUP_STEPS", 0)
    write_data(tmp_path)
    fine, coarse = system.built["banks/system"], build(tmp_path, system_study(tmp_path), "stress")["banks/system"]
    keys = ["scenario", "group", "period", "measure", "statistic"]
    pd.testing.assert_frame_equal(fine[keys], coarse[keys])
    fine, coarse = (table.set_index(keys)["value"].unstack() for table in (fine, coarse))
    gaps = (coarse - fine).abs()
    assert gaps.to_numpy().any() and not gaps.xs("system", level="group").to_numpy().any()
    assert not gaps[["mean", "sd"]].to_numpy().any()
    ratios = gaps[["q1", "q5", "q50", "q95"]].div(fine["sd"], axis=0).xs("capital_ratio", level="measure")
    assert ratios.to_numpy().max() < 0.15
    assert gaps[["q50", "q95", "q99"]].xs("banks_in_breach", level="measure").to_numpy().max() <= 1
