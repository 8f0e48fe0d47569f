"""Three keys keep their released defaults. The first screen says by how much each flatters the ratio."""

from copy import deepcopy

import pytest

from pipeline import build
from report_page import read_page
from small_study import one_value, three_engines, write_data

pytestmark = pytest.mark.slow
KEYS = {"write_offs": "portfolio_view", "rwa_rule": "default_rate", "expected_loss_deduction": "migration"}


def released_study():
    study = deepcopy(three_engines(simulation={"horizon": 8, "draws": 2048}))
    study["scenarios"] = {"slump": {"paths": {"gdp": [-4, -4, -4, -2]}}}
    study["portfolio"] |= {"capital": 120, "risk_weights": "basel3_irb"}
    study["portfolio"]["book"]["exposure"] = {"A": 400, "BB": 600}
    # Without an engine that observes the same segment's defaults, the write-offs are an illustration.
    study["portfolio_view"]["segments"] = {"npls": study["portfolio_view"]["segments"]["firms"]}
    study["portfolio"]["segments"]["npls"] = {"exposure": 700, "lgd": 0.5}
    return study


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    write_data(folder)
    return build(folder, released_study())


@pytest.mark.parametrize("key", KEYS)
def test_the_stated_gap_is_that_to_a_study_with_the_key(released, key, tmp_path):
    study = released_study()
    if key == "write_offs":
        study["portfolio"]["segments"]["npls"]["write_off_rate"] = 1 - 0.75**0.25
    else:
        study["portfolio"][key] = "constant" if key == "rwa_rule" else True
    write_data(tmp_path)
    corrected, where = build(tmp_path, study, "stress"), {"engine": KEYS[key], "scenario": "slump"}
    before, after = (one_value(own["stress/headline"], "lowest_ratio", **where) for own in (released, corrected))
    stated = one_value(released["stress/released_defaults"], "flattered_by", key=key, **where)
    assert stated == pytest.approx(before - after, rel=0.02)
    assert not any(f"`{key}" in message for message in corrected.warnings)


def test_the_first_screen_names_each_key_once_with_its_largest_gap(released):
    summary = read_page(released.folder / "report.html").section("summary")
    shown = [item.text for item in summary.all("div", "warnings")[0].all("li")]
    for key, gap in released["stress/released_defaults"].groupby("key")["flattered_by"].max().items():
        (message,) = (text for text in shown if key in text)
        assert f"by {100 * gap:.2f} points" in message
    assert set(released["stress/released_defaults"]["key"]) == set(KEYS)


@pytest.mark.parametrize(("rate", "warned"), [(0.02, False), (0.03, True)])
def test_a_gap_under_a_tenth_of_a_point_is_not_warned_of(tmp_path, rate, warned):
    # The gaps are 90 / 990 - 90 / 1000 = 0.09 points, and 85 / 985 - 85 / 1000 = 0.13 points.
    study = {
        "frequency": "annual",
        "sample": {"end": 2025},
        "direct_rate": {"segments": {"firms": {"rate": [rate]}}},
        "portfolio": {"capital": 100, "rwa": 1000, "segments": {"firms": {"exposure": 1000, "lgd": 0.5}}},
        "simulation": {"horizon": 1, "draws": 100},
    }
    assert any("`rwa_rule`" in message for message in build(tmp_path, study, "stress").warnings) == warned
