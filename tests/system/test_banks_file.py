"""Reading a file of banks into the portfolio's figures."""

import json

import numpy as np
import pandas as pd
import pytest

from downturn.banks.file.stored import load_bank_figures
from downturn.banks.segments.starting import starting_segment
from downturn.errors import StudyError, StudyWarning, WarningKind
from downturn.pipeline.plan import plan
from downturn.pipeline.stages import banks, series, sources
from downturn.pipeline.task import Task
from downturn.study.loader import load_study
from pipeline import write_study

WIDE = "id,name,cet1,rwa,loans\n010,Ten,12,100,90\n007,Seven,30,200,150\nA,Other,5,50,0\n"
LONG = """id,book,cet1,rwa,ead,lgd
1,Firms,12,100,60,0.4
1,homes,,100,30,0.1
2,homes,30,200,150,0.2
"""
BOOKS = {name: {"model": "firms", "exposure": "ead", "lgd": "lgd"} for name in ("firms", "homes")}


def read(folder, text=WIDE, file=None, study=None, **keys):
    if text is not None:
        (folder / "banks.csv").write_text(text, encoding="utf-8")
    portfolio = {"capital": "cet1", "rwa": "rwa", "segments": {"firms": {"exposure": "loans", "lgd": 0.5}}} | keys
    portfolio["banks"] = {"path": "banks.csv"} | (file or {})
    base = {
        "frequency": "annual",
        "sample": {"end": 2024},
        "direct_rate": {"segments": {"firms": {"rate": [0.01] * 3}}},
    }
    loaded, tables = load_study(write_study(folder, base | {"portfolio": portfolio} | (study or {}))), {}
    for job in plan(loaded):
        if stage := {"sources": sources, "series": series, "banks": banks}.get(job.rule):
            files = {name: folder / name for name in job.files}
            tables |= stage.run(Task(json.loads(json.dumps(job.settings)), tables, files))
    return tables | {"portfolio": loaded.portfolio}


def values(tables, key):
    rows = tables["banks/figures"]
    return dict(rows.loc[rows["key"] == key, ["bank", "value"]].to_numpy())


def test_ids_stay_text_and_formulas_are_worked_out_for_each_bank(tmp_path):
    tables = read(tmp_path, file={"name": "name"}, capital='clip(banks["CET1"] / rwa, 0, 0.125) * rwa')
    assert tables["banks/included"][["bank", "name"]].to_numpy().tolist() == [
        ["007", "Seven"],
        ["010", "Ten"],
        ["A", "Other"],
    ]
    assert values(tables, "capital") == {"007": 25, "010": 12, "A": 5}


def test_the_order_of_rows_and_the_format_of_the_file_change_nothing(tmp_path):
    expected = read(tmp_path)["banks/figures"]
    table = pd.read_csv(tmp_path / "banks.csv", dtype={"id": str})[::-1]
    table.to_parquet(tmp_path / "banks.parquet", index=False)
    table.to_excel(tmp_path / "banks.xlsx", index=False, startrow=2)
    table.astype({"cet1": float}).to_csv(tmp_path / "banks.txt", index=False, sep=";", decimal=",")
    for name in ("banks.parquet", "banks.xlsx", "banks.txt"):
        pd.testing.assert_frame_equal(read(tmp_path, None, {"path": name})["banks/figures"], expected)


def test_series_are_read_at_the_jump_off_and_a_column_wins_over_one_of_its_name(tmp_path):
    (tmp_path / "macro.csv").write_text("year,x\n2022,1\n2023,3\n2024,7\n2025,100\n", encoding="utf-8")
    study = {"sources": {"macro": "macro.csv"}, "series": {"loans": 'macro["x"]', "LOANS": 'macro["x"]'}}
    tables = read(tmp_path, study=study, other_losses='loans / 100 + diff(LOANS) + macro["x"] / 10')
    assert values(tables, "other_losses") == pytest.approx({"007": 6.2, "010": 5.6, "A": 4.7})


def test_a_long_file_gives_each_segment_its_own_row_and_no_exposure_without_one(tmp_path):
    tables = read(tmp_path, LONG, {"segment": "book"}, segments=BOOKS, total_assets='firms["ead"] + homes["ead"]')
    portfolio = tables["portfolio"]
    figures = load_bank_figures(portfolio, tables)
    firms, homes = (starting_segment(name, portfolio, figures) for name in BOOKS)
    assert (firms.exposure.ravel().tolist(), firms.lgd[0, 0]) == ([60, 0], 0.4)
    assert (homes.exposure.ravel().tolist(), homes.lgd.ravel().tolist()) == ([30, 150], [0.1, 0.2])
    assert (values(tables, "capital"), values(tables, "total_assets")) == ({"1": 12, "2": 30}, {"1": 90, "2": 150})
    assert np.isnan(values(tables, "segments.firms.lgd")["2"])


def test_a_row_without_a_segment_holds_the_banks_own_figures(tmp_path):
    text = "id,book,cet1,rwa,ead,lgd\n1,,12,100,,0.3\n1,firms,,70,60,\n1,homes,,30,30,0.1\n"
    tables = read(tmp_path, text, {"segment": "book"}, segments=BOOKS)
    assert [values(tables, key)["1"] for key in ("rwa", "segments.firms.lgd", "segments.homes.lgd")] == [100, 0.3, 0.1]


FAULTY = WIDE + "B,Empty,,80,10\nC,Short,4,40,-1\nD,Broke,0,40,10\nE,Fine,4,40,10\n"
DATED = "id,date,cet1,rwa,loans\n" + "".join(f"{id},{year}-12-31,1,10,9\n" for year in (2023, 2024) for id in "AB")
MISTAKES = [
    (WIDE + "007,Again,1,10,9\n", {}, r"rows 3, 5: bank 007 appears more than once. Keep one"),
    (WIDE + ",Nobody,1,10,9\n", {}, r"row 5: there is no id under 'id'"),
    (WIDE + "system,All,47,350,240\n", {}, r"row 5: 'system' stands for all banks"),
    (WIDE, {"capital": "cet_l"}, r"no column 'cet_l'. Did you mean 'cet1'"),
    (WIDE, {"file": {"group": "nam"}}, r"no column 'nam'. Did you mean 'name'"),
    (WIDE.replace("Ten", "system"), {"file": {"group": "name"}}, r"row 2 \(bank 010\): results use 'system'"),
    (WIDE, {"capital": "lag(cet1)"}, r"lag\(\) needs a history"),
    (WIDE, {"capital": 'bank["cet1"]'}, r"unknown source 'bank'. Did you mean 'banks'"),
    (WIDE, {"capital": "1000 * cet1"}, r"capital: banks.csv, rows 2 \(bank 010\).*above 100% of RWA.*12000%"),
    (WIDE, {"capital": "cet1 / 1000"}, r"below 0.5% of RWA for most banks.*one unit"),
    (WIDE, {"pre_provision_income": "1000 * loans / 400"}, r"pre_provision_income: .*above 100% of RWA"),
    (WIDE, {"segments": {"firms": {"exposure": "1000 * loans", "lgd": 1}}}, r"segments: .*above 3,000% of RWA"),
    (WIDE, {"tax_rate": "cet1", "file": {"incomplete": "skip"}}, r"tax_rate: .*a fraction, not in percent"),
    (WIDE, {"other_losses": "1 / loans"}, r"row 4 \(bank A\): 1 / loans has no finite value"),
    (WIDE, {"tier1_capital": "12"}, r"tier1_capital: banks.csv, row 3 \(bank 007\): it is below `capital`"),
    (WIDE.replace("150", "15o"), {}, r"row 3, column 'loans'"),
    (FAULTY, {}, r"(?s)rows 5 \(bank B\), 7 \(bank D\).*under 'cet1'.*row 6 \(bank C\): loans is -1.*incomplete: skip"),
    ("id,cet1,rwa,loans\nA,,1,1\nB,1,,1\n", {"file": {"incomplete": "skip"}}, r"there is no finite value under 'cet1'"),
    ("id,as_of,cet1,rwa,loans\nA,2024Q4,1,9,9\nB,2024Q3,1,9,9\n", {}, r"several dates under 'as_of'"),
    (DATED, {}, r"several dates under 'date'.*rows 2 and 4.*where"),
    (LONG, {"segments": BOOKS}, r"rows 2, 3: bank 1 appears more than once. .*add `segment: book`"),
    (LONG + "2,homes,30,200,1,0.2\n", {"segments": BOOKS, "file": {"segment": "book"}}, r"rows 4, 5: .* segment homes"),
    (LONG + "2,cars,30,200,1,0.2\n", {"segments": BOOKS, "file": {"segment": "book"}}, r"5: 'cars' is not among"),
    (LONG + "2,firms,31,200,1,0.2\n", {"segments": BOOKS, "file": {"segment": "book"}}, r"4, 5: 'cet1' differs"),
]


@pytest.mark.parametrize(("text", "keys", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_told_with_its_rows_and_its_remedy(tmp_path, text, keys, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, text, **keys)


def test_one_of_several_dates_can_be_chosen(tmp_path):
    assert len(read(tmp_path, DATED, {"where": {"date": "2024-12-31"}})["banks/included"]) == 2


def test_a_few_banks_may_have_more_capital_than_rwa(tmp_path):
    with pytest.warns(StudyWarning, match="52% of the system's total"):
        assert values(read(tmp_path, WIDE + "T,Trust,50,2,0\n"), "capital")["T"] == 50


def test_skipped_banks_are_listed_with_their_rows_and_reasons(tmp_path):
    with pytest.warns(StudyWarning, match=r"4 of the 7 banks in banks.csv, with at least 65.5% of all RWA") as caught:
        tables = read(tmp_path, FAULTY, {"incomplete": "skip"}, tier1_capital="12")
    assert [warning.message.kind for warning in caught] == [WarningKind.SUSPECT_INPUT]
    assert tables["banks/included"]["bank"].tolist() == ["010", "A", "E"]
    assert tables["banks/skipped"][["bank", "rows", "key", "reason", "rwa"]].to_numpy().tolist() == [
        ["007", "3", "tier1_capital", "it is below `capital`", 200],
        ["B", "5", "capital", "there is no finite value under 'cet1'", 80],
        ["C", "6", "segments.firms.exposure", "loans is -1", 40],
        ["D", "7", "capital", "cet1 is 0", 40],
    ]


def test_an_infinite_cell_is_skipped_like_an_empty_one(tmp_path):
    with pytest.warns(StudyWarning, match="2 of the 5 banks"):
        tables = read(tmp_path, WIDE + "B,Two,inf,9,1\nC,Three,1,#DIV/0!,1\n", {"incomplete": "skip"})
    assert tables["banks/skipped"]["key"].tolist() == ["capital", "rwa"]


def test_two_spellings_of_a_group_are_pointed_out(tmp_path):
    with pytest.warns(StudyWarning, match=r"row 4 \(bank A\): 'ten' and 'Ten' count as two groups"):
        read(tmp_path, WIDE.replace("Other", "ten"), {"group": "name"})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,Odd,9000,100,90", r"capital: banks.csv, row 5 \(bank B\): it is above 100% of RWA. That concerns 99% of"),
        ("B,Odd,9,100000,90", r"capital: .*bank B.* below 0.5% of RWA. That concerns 100% of the system's RWA"),
        ("B,Odd,9,100,90000", r"segments: .*bank B.* above 3,000% of RWA"),
    ],
)
def test_one_bank_in_another_unit_is_warned_of_if_it_bends_the_system(tmp_path, row, message):
    with pytest.warns(StudyWarning, match=message):
        read(tmp_path, WIDE + row)


def test_a_small_bank_may_have_more_capital_than_rwa(tmp_path, recwarn):
    read(tmp_path, WIDE + "B,Trust,2,1,0")
    assert not recwarn


def test_of_several_dates_the_latest_is_proposed(tmp_path):
    text = "id,date,cet1,rwa,loans\n1,31.12.2024,12,100,90\n1,31.12.2023,11,100,90\n"
    with pytest.raises(StudyError, match=r"where: \{date: 31\.12\.2024\}"):
        read(tmp_path, text)
