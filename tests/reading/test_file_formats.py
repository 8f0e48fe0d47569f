import bz2
import gzip
import io
import lzma
import random
import warnings
import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
from pydantic import ValidationError

from downturn.data.reading import archives
from downturn.data.reading.sources import read_source
from downturn.errors import StudyError, StudyWarning
from downturn.study import limits
from downturn.study.files import Source
from raw_files import column, records, source, workbook

TEXT = "période,Crédit à l'économie\n2009Q3,1.5\n2009Q4,-2.25\n"
NAME, VALUES = "Crédit à l'économie", {"2009Q3": 1.5, "2009Q4": -2.25}
ROWS = [["date", NAME], [date(2009, 9, 30), 1.5], [datetime(2009, 12, 31, 18), -2.25]]


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
FORMS = {name: TEXT.encode(name) for name in ENCODINGS} | {
    "one stray byte": TEXT.encode().replace("à".encode(), b"\xe0"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "semicolons": TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "pipes": TEXT.replace(",", "|"),
    "declared separator": "sep=^\n" + TEXT.replace(",", "^"),
    "space before quotes": f'date, note, "{NAME}"\n2009Q3, "a, b", 1.5\n2009Q4, "c; d", -2.25\n',
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(data=TEXT),
    "xlsx": workbook(data=ROWS),
    "xlsx in zip": zipped(book=workbook(data=ROWS)),
    "Parquet": pd.DataFrame(
        {"date": pd.PeriodIndex(list(VALUES), freq="Q").to_timestamp(), NAME: VALUES.values()}
    ).to_parquet(),
    "Parquet with periods": pd.DataFrame({NAME: VALUES.values()}, pd.PeriodIndex(list(VALUES), freq="Q")).to_parquet(),
}


@pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_same_series_in_any_form(content):
    assert column(content, NAME) == VALUES


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Úvěry se selháním, čtvrtletně, průměrná úroková sazba", "cp1250"),
        ("Kredyty zagrożone, wartość księgowa ogółem", "cp1250"),
        ("Просроченная задолженность по кредитам", "cp1251"),
        ("Μη εξυπηρετούμενα δάνεια", "cp1253"),
        ("Takipteki alacakların değişimi, döviz alış", "cp1254"),
        ("Año, DESCRIPCIÓN", "cp1252"),
        ("Löpande priser, förändring från föregående år", "cp1252"),
        ("Næring, løpende", "cp1252"),
        ("Crédit à la clientèle", "cp1252"),
        ("Größe in €", "cp1252"),
        ("Variação do crédito às famílias", "cp1252"),
    ],
)
def test_legacy_code_pages(name, encoding):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reading = source(f"year;{name}\n2009;1\n".encode(encoding))
    assert (list(reading.data.series), reading.detected["encoding"]) == ([name], encoding)
    assert len(caught) == (encoding != "cp1252")


def test_wrong_encoding_override():
    with pytest.raises(StudyError, match="row 1: the text is not utf-8"):
        source(TEXT.encode("cp1252"), encoding="utf8")


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert records('id,note\na,"two\nlines"\n\nb,x\n').rows.tolist() == [2, 4]
    assert records(workbook(data=[[], [None, "id", "x"], [], [None, "a", 1]])).rows.tolist() == [4]


@pytest.mark.parametrize("ending", ["2011,3,\n2012,4,\n", '2011,3,"b"\n2012,4,\n', ""])
def test_unclosed_quote_cannot_swallow_rows(ending):
    with pytest.raises(StudyError, match="row 3: a quote opens"):
        source('year,x,note\n2009,1,\n2010,2,"a\n' + ending)


def test_sheets():
    content = workbook(first=[["year", "x"], [2009, 1]], second=[["year", "x"], [2009, 2]], empty=[])
    with pytest.warns(StudyWarning, match=r"other sheets hold tables too: second.*`sheet`"):
        assert column(content, "x") == {"2009": 1}
    assert column(content, "x", sheet="Second") == column(content, "x", sheet=2) == {"2009": 2}
    with pytest.raises(StudyError, match="Did you mean 'second'"):
        source(content, sheet="secnd")


def test_archive_of_several_files():
    content = zipped(a=TEXT, b="year,x\n2009,1\n")
    with pytest.raises(StudyError, match=r"2 files: a, b.*`member`"):
        source(content)
    assert column(content, NAME, member="a") == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("date,x\n", "single row"),
        ("name,x\na,1\nb,2\n", "no column or row of periods"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "holds HTML"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n", "Git LFS"),
        (bytes(range(256)) * 4, "not a table"),
        (FORMS["gzip"][:-12], "damaged"),
        (FORMS["xlsx"][:-100], "damaged"),
        (FORMS["Parquet"][:-20], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_unusable_files(content, message):
    with pytest.raises(StudyError, match=f"data.csv.*{message}"):
        source(content)


def test_missing_file(tmp_path):
    with pytest.raises(StudyError, match=r"gone.csv does not exist"):
        read_source(tmp_path / "gone.csv", Source(path="gone.csv"))


LARGE = ("year,x\n" + "2009,1\n" * 20_000).encode()


@pytest.mark.parametrize(
    "content",
    [
        LARGE,
        gzip.compress(LARGE),
        gzip.compress(LARGE) + gzip.compress(b"\n"),
        zipped(a=LARGE),
        zipped(**{"xl/workbook.xml": LARGE}),
    ],
    ids=["plain", "gzip", "gzip that understates its size", "zip", "xlsx"],
)
def test_size_limit_applies_unpacked(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    monkeypatch.setattr(archives, "_TRUSTED_BYTES", 1000)
    with pytest.raises(StudyError, match="larger, unpacked, than the limit"):
        source(content)


def test_large_stream_within_the_limit_is_read_whole(monkeypatch):
    monkeypatch.setattr(archives, "_TRUSTED_BYTES", 1000)
    assert len(records(gzip.compress(LARGE))) == 20_000


def test_one_far_off_cell_is_refused_before_the_sheet_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(content := io.BytesIO())
    with pytest.raises(StudyError, match="nearly empty, but reaches to row 1,048,576"):
        source(content.getvalue())


@pytest.mark.parametrize(
    "options",
    [{"encoding": "zip"}, {"separator": ";;"}, {"decimal": ",", "thousands": "comma"}, {"where": {"geo": False}}],
)
def test_overrides_are_validated(options):
    with pytest.raises(ValidationError):
        Source(path="a.csv", **options)


def test_overrides_survive_the_trip_to_a_job():
    options = Source(path="a", separator="tab", key="geo", sheet=2, frequency={"x": "annual"}, where={"nace": 41})
    assert Source.model_validate(options.settings()) == options


@pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
@pytest.mark.slow
def test_scrambled_tables_are_read_or_refused_but_never_crash():
    pieces = [
        "",
        "",
        "1",
        "1,5",
        "2.5",
        "2009",
        "2010",
        "2009Q1",
        "2009Q2",
        "Q3",
        "May",
        "01/02/2009",
        "date",
        "a",
        '"',
        ":",
    ]
    generator, outcomes = random.Random(1), set()
    for _ in range(150):
        width = generator.randint(1, 5)
        content = "\n".join(";".join(generator.choices(pieces, k=width)) for _ in range(generator.randint(1, 6)))
        for read in (source, records):
            try:
                outcomes.add(type(read(content)).__name__)
            except StudyError as error:
                outcomes.add("refused")
                assert "data.csv" in str(error)
    assert outcomes == {"SourceReading", "Records", "refused"}
