"""The page as a whole: complete, escaped and reproducible."""

import hashlib
import re
import shutil

import pandas as pd
import pytest

from downturn.pipeline.catalog import schemas
from downturn.pipeline.ownership import is_signed
from downturn.report.warning_ranking import gravest
from pipeline import build
from report_page import read_page
from small_study import small_study, write_data

# What a simulation restarts from, single firms, and copies of raw files. The report lists these without showing them.
UNSHOWN = {
    *("sources", "sources/columns", "scenarios/constraints", "warnings"),
    *("macro/summary", "macro/state", "macro/deterministic", "macro/coefficient_covariance"),
    *("default_rate/state", "default_rate/covariance", "portfolio_view/models"),
    *("portfolio_view/coefficient_covariance", "migration/coefficient_covariance", "migration/cycle_residuals"),
    *("migration/scores", "migration/firm_grades", "migration/firm_ratings", "migration/book"),
    *("migration/network_inputs", "backtest/cumulative_forecasts"),
    # For one bank, these repeat `stress/accounts` and `stress/headline`.
    *("banks/accounts", "banks/headline"),
}


def test_every_table_of_results_is_shown(full, firms, estimated):
    studies = (full, firms, estimated)
    built = {name for study in studies for name in study if name in schemas() and len(study[name])}
    shown = {source for study in studies for figure in study.page.all("figure") for source in figure.sources}
    assert {name for name in built - shown if "specification" not in name} == UNSHOWN


def test_every_chart_has_a_unit_a_reading_and_its_table(any_study):
    figures = any_study.page.all("figure", "chart") + any_study.page.all("figure", "heat")
    assert len(figures) > 5
    for figure in figures:
        title = figure.all("b")[0].text
        assert figure.all("span", "unit") and figure.all("span", "reading"), title
        assert figure.sources and all(len(any_study[source]) for source in figure.sources), title


def test_no_missing_value_leaks_into_text_or_drawings(any_study):
    (main,) = any_study.page.all("main")
    assert not re.findall(r"\b(nan|NaN|None|inf|np\.\w+|True|False)\b", main.text)
    assert not [path for path in main.all("path") if re.search("nan|inf", path.attributes["d"])]
    assert not [node.text for node in main.all("span", "reading") + main.all("p", "lead") if "–" in node.text]


def test_links_lead_to_sections(any_study):
    targets = {link.attributes["href"] for link in any_study.page.all("a")}
    assert targets == {f"#{section.attributes['id']}" for section in any_study.page.all("section")}


def test_names_from_the_study_stay_text(full):
    assert not full.page.all("i") and len(full.page.all("script")) == 1
    assert full.page.all("h1")[0].text == full.study["name"]
    assert full.page.all("p", "description")[0].text == full.study["description"]
    assert set(full.study["scenarios"]) < {row[0] for row in full.page.all("figure", "answer")[0].rows}


def test_a_study_without_a_stress_test_opens_with_its_findings(estimated):
    summary = estimated.page.section("summary")
    assert "runs no stress test" in summary.text
    assert [label.text for label in summary.all("dt")] == ["Macro model", "Default rate", "Model checks", "Data"]


def test_a_study_without_a_portfolio_opens_with_its_rates(firms):
    head, *rows = firms.page.section("summary").figure("Migration: peak of the expected default rate").rows
    assert head[1:] == ["baseline", "slump"] and [row[0] for row in rows] == list("ABCE")


GIVEN = {"coefficients": {"const": -2.5, "gdp": -0.08, "rho": 0.01}, "sensitivity": {"gdp": [0, 2]}}
NPL = {"rate": 'credit["npl"]', "regressors": ["gdp"], "transform": "logit"}
NO_MODELS = dict.fromkeys(("macro", "default_rate", "portfolio", "scenarios", "simulation"))
SPARSE = {
    "sources alone": (NO_MODELS | {"series": None}, "summary provenance"),
    "one step of a baseline without a macro model": (
        {"macro": None, "scenarios": None, "default_rate": {"segments": {"firms": {"rate": 'credit["firms"]'}}}},
        "summary projections losses accounts capital model-risk default-rate checks data provenance",
    ),
    "given coefficients, and an engine without a book": (
        {"default_rate": {"segments": {"firms": GIVEN}}, "portfolio_view": {"segments": {"other": NPL}}},
        "summary scenarios projections losses accounts capital model-risk macro default-rate portfolio-view checks "
        "data provenance",
    ),
}


@pytest.mark.parametrize(("changes", "sections"), SPARSE.values(), ids=SPARSE)
def test_a_sparse_study_has_the_sections_of_its_stages(tmp_path, changes, sections):
    write_data(tmp_path)
    portfolio = {"capital": 80, "rwa": 800, "segments": {"firms": {"exposure": 700, "lgd": 0.5}}}
    simulation = {"horizon": 4 if "macro" not in changes else 1, "draws": 100}
    built = build(tmp_path, small_study(**{"portfolio": portfolio, "simulation": simulation} | changes))
    page = read_page(built.folder / "report.html")
    assert [s.attributes["id"] for s in page.all("section") if s.attributes["id"] != "warnings"] == sections.split()
    assert not re.findall(r"\b(nan|None|inf)\b", page.all("main")[0].text)


def test_every_warning_is_listed_and_the_gravest_come_first(wide):
    messages = [message.replace("`", "") for message in wide["warnings"]["message"]]
    assert messages == [item.text for item in wide.page.section("warnings").all("dd")]
    assert set(wide["warnings"]["message"]) == set(wide.warnings)
    first = [item.text for item in wide.page.section("summary").all("div", "warnings")[0].all("li")]
    assert len(first) == 3 < len(messages) and "rwa_rule" in first[0] and "far outside" in first[1]


def test_one_kind_of_warning_does_not_crowd_out_the_others():
    rows = [
        ("data", "a file was read as cp1252"),
        *(("extrapolation", f"{name} is far outside its estimation range") for name in "abc"),
        ("narrow_bands", "the factor is autocorrelated"),
        ("unstable_model", "the model is not stable"),
    ]
    warnings = pd.DataFrame(rows, columns=["kind", "message"])
    assert gravest(warnings, 6) == [rows[place][1] for place in (5, 1, 4, 2, 3, 0)]


def test_every_default_that_flatters_is_on_the_first_screen():
    kinds = ["unstable_model", "pd_level", "extrapolation", *["flattering_default"] * 3]
    assert gravest(pd.DataFrame({"kind": kinds, "message": list("abcdef")}), 3) == list("abdef")


def test_a_warning_is_ranked_by_its_kind_and_not_by_its_words():
    rows = [("estimation", "segment explosives is not stable in name only"), ("backtest_coverage", "the bands failed")]
    assert gravest(pd.DataFrame(rows, columns=["kind", "message"]), 1) == ["the bands failed"]


def test_raw_files_are_listed_with_their_hashes(full):
    expected = [
        [n, hashlib.sha256((full.folder.parent / n).read_bytes()).hexdigest()] for n in ("credit.csv", "macro.csv")
    ]
    assert full.page.figure("Raw files").rows[1:] == expected


def test_documents_are_signed_and_the_same_in_another_folder(estimated, tmp_path):
    for name in ("macro.csv", "credit.csv"):
        shutil.copy(estimated.folder.parent / name, tmp_path)
    again = build(tmp_path, dict(reversed(estimated.study.items())))
    for name in ("report.html", "results.xlsx"):
        assert is_signed(again.folder / name)
        assert (again.folder / name).read_bytes() == (estimated.folder / name).read_bytes()
