"""Files laid out as statistical portals write them, with made-up figures."""

import io
import zipfile
from datetime import date

import pytest

from raw_files import column, flags, observed, source, workbook

pytestmark = pytest.mark.filterwarnings("error::downturn.errors.StudyWarning")

QUARTERS = {"2009Q3": 1.5, "2009Q4": -2.25, "2010Q1": 3.0}
MONTHS = {"2009-11": 1.5, "2009-12": -2.25, "2010-01": 3.0}
YEARS = {"2008": 1.5, "2009": -2.25, "2010": 3.0}

EUROSTAT_TSV = (
    "freq,unit,geo\\TIME_PERIOD\t2009-Q2 \t2009-Q3 \t2009-Q4 \t2010-Q1 \n"
    "Q,PC,BE\t: c\t1.5 b\t-2.25 \t3 ep\n"
    "Q,PC,NO\t7 \t7 \t: \t7 \n"
    "Q,THS,BE\t9 \t9 \t9 \t9 \n"
)
EUROSTAT_SDMX = """
    DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS
    ESTAT:X(1.0),12/03/24 23:00:00,Q,PC,AT,2009-Q3,8,,
    ESTAT:X(1.0),12/03/24 23:00:00,Q,PC,AT,2009-Q4,8,,
    ESTAT:X(1.0),12/03/24 23:00:00,Q,PC,BE,2009-Q3,1.5,b,
    ESTAT:X(1.0),12/03/24 23:00:00,Q,PC,BE,2009-Q4,-2.25,,
    ESTAT:X(1.0),12/03/24 23:00:00,Q,PC,BE,2010-Q1,3,p,
"""
OECD = """
    ACTION,REF_AREA,Reference area,FREQ,TIME_PERIOD,Time period,OBS_VALUE,Observation value,UNIT_MULT,DECIMALS,BASE_PER
    I,BEL,Belgium,Q,2010-Q1,,3,,0,2,2015
    I,AUT,Austria,Q,2009-Q3,,9,,0,1,2015
    I,BEL,Belgium,Q,2009-Q3,,1.5,,0,2,2015
    I,AUT,Austria,Q,2009-Q4,,9,,0,1,2015
    I,BEL,Belgium,Q,2009-Q4,,-2.25,,0,2,2015
"""
BIS = """
    Search term,credit
    Source URL,https://example.org

    DATAFLOW_ID:Dataflow ID,REF_AREA:Reference area,Unit multiplier,TIME_PERIOD:Period,OBS_STATUS:Status,OBS_VALUE:Value
    "BIS,X,1.0",BE:Belgium,Units,2009-09-30,A:Normal value,1.5
    "BIS,X,1.0",BE:Belgium,Units,2009-12-31,A:Normal value,-2.25
    "BIS,X,1.0",BE:Belgium,Units,2010-03-31,A:Normal value,3
    "BIS,X,1.0",AT:Austria,Units,2010-03-31,A:Normal value,4
"""
WORLD_BANK = """
    \ufeff"Data Source","Some Indicators",

    "Last Updated Date","2024-06-28",

    "Country Name","Country Code","Indicator Name","Indicator Code","2007","2008","2009","2010",
    "Aruba","ABW","Prices, annual","X.Y","","","","",
    "Korea, Rep.","KOR","Prices, annual","X.Y","","1.5","-2.25","3",
    "Spain","ESP","Prices, annual","X.Y","2001","2002","2003","2004",
"""
WORLD_BANK_DATABANK = """
    Series Name,Country Code,2007 [YR2007],2008 [YR2008],2009 [YR2009],2010 [YR2010]
    Prices,KOR,..,1.5,-2.25,3
    Prices,ESP,1,2,3,4
    ,,,,,
    Data from database: Some Indicators,,,,,
    Last Updated: 06/28/2024,,,,,
"""
IMF_OUTLOOK = (
    "Country Code\tISO\tSubject Code\tCountry\tScale\t2007\t2008\t2009\t2010\tEstimates Start After\n"
    "124\tBEL\tGDP\tBelgium\tBillions\tn/a\t1.500\t-2.250\t3.000\t2009\n"
    "124\tBEL\tDEBT\tBelgium\tBillions\t--\t1,500.100\t1,600.200\t1,700.300\t2008\n"
    "122\tAUT\tGDP\tAustria\tBillions\t1.000\t2.000\t3.000\t4.000\t2010\n"
    "\nSome Fund, Outlook Database, April 2011\n"
).encode("utf-16-le")
IMF_MIXED = """
    Country Name,Indicator Code,Attribute,2009,2009Q3,2009Q4,2010,2010Q1,Base Year
    Belgium,GDP,Value,8,1.5,-2.25,9,3,2010=100
    Belgium,GDP,Status,,,K,,,
"""
FRED_MD = """
    sasdate,RPI,UNRATE
    Transform:,5,2
    11/1/2009,10,1.5
    12/1/2009,11,-2.25
    1/1/2010,12,3
"""
FRED_TEXT = """
    Title:               Some rate
    Date Range:          2009-07-01 to 2010-01-01
    Notes:               A note, with a comma

    DATE         VALUE
    2009-01-01       .
    2009-04-01       .
    2009-07-01    1.50
    2009-10-01   -2.25
    2010-01-01    3.00
    2010-04-01       .
"""
ECB_WAREHOUSE = """
    Data Source in SDW: https://example.org
    ,ICP.M.U2.X
    ,"Prices, annual rate of change"
    Collection:,Average of observations
    Period\\Unit:,[Percentage change]
    2010Jan,3.0
    2009Dec,-2.25
    2009Nov,1.5
"""
BUNDESBANK = """
    "";BBK01.X;BBK01.X_FLAGS
    "";Zinssätze / Neugeschäft;
    Dezimalstellen;2;
    Einheit;% p.a.;
    Stand vom;02.10.2018 13:40:39 Uhr;
    2009-10;.;Kein Wert vorhanden
    2009-11;1,50;
    2009-12;-2,25;
    2010-01;3,00;Vorläufiger Wert
    "";"Methodik: erste Zeile;
    zweite Zeile, mit ""Zitat""."
"""
DESTATIS = """
    GENESIS-Tabelle: 00000-0002
    Preisindex: Deutschland, Monate;;;
    ;;Preisindex;Veränderung zum Vormonat
    ;;2020=100;in (%)
    2009;November;87,1;+1,5
    ;Dezember;87,8;-2,25
    2010;Januar;87,3;+3,0
    ;Februar;...;...
    __________
    © Ein Amt, 2024
    Stand: 12.03.2024 / 10:11:12
"""
DESTATIS_FLAT = """
    statistics_code;time_label;time;1_variable_label;1_variable_attribute_code;value;value_variable_code;value_q
    61111;Jahr;2010;Monate;MONAT01;3,0;PREIS1;e
    61111;Jahr;2009;Monate;MONAT12;-2,25;PREIS1;e
    61111;Jahr;2009;Monate;MONAT12;99;PREIS2;e
    61111;Jahr;2009;Monate;MONAT11;1,5;PREIS1;e
"""
DESTATIS_ACROSS = """
    Gesamtrechnungen: Deutschland, Quartale;;;;;
    ;;;2009;;2010
    ;;;3. Quartal;4. Quartal;1. Quartal
    Originalwerte;nominal;Mrd. EUR;9;9;9
    ;real;Prozent;8;8;8
    Bereinigt;nominal;Mrd. EUR;7;7;7
    ;real;Prozent;1,5;-2,25;3
"""
INE = """
    Sexo;Comunidades;Periodo;Total
    Mujeres;01 Andalucía;2010T1;3
    Mujeres;01 Andalucía;2009T4;-2,25
    Mujeres;01 Andalucía;2009T3;1,5
    Mujeres;Total Nacional;2010T1;1.234,5
    Hombres;01 Andalucía;2010T1;..
"""
BANCO_DE_ESPANA = """
    "CÓDIGO DE LA SERIE","D_1","D_2"
    "NÚMERO SECUENCIAL","1801","1802"
    "ALIAS DE LA SERIE","BE_4_18.1","BE_4_18.2"
    "DESCRIPCIÓN DE LA SERIE","Crédito. Total","Crédito. Dudosos"
    "FRECUENCIA","TRIMESTRAL","TRIMESTRAL"
    "JUN 2009",4,"_"
    "SEP 2009",5,1.5
    "DIC 2009",6,-2.25
    "MAR 2010",7,3
    "FUENTE","",""
    "NOTAS","Una nota",""
"""
INSEE = """
    "Libellé";"Taux de chômage";"Codes"
    "idBank";"001688527";""
    "Dernière mise à jour";"17/02/2025 15:00";""
    "Période";"";""
    "2010-T1";"3.0";"P"
    "2009-T4";"-2.25";"A"
    "2009-T3";"1.5";"A"
"""
FINLAND = """
    "Bankruptcies by Month and Information"

    "Month";"Bankruptcies";"Change, %"
    "2009M11";200;1.5
    "2009M12*";210;-2.25
    "2010M01*";220;3.0
"""
SWEDEN = """
    "Konkurser efter region, tabellinnehåll och kvartal"

    "region","Antal 2009K3","Antal 2009K4","Antal 2010K1","Andel 2009K3","Andel 2009K4","Andel 2010K1"
    "00 Riket",2001,2002,2003,1.5,-2.25,3
    "01 Stockholms län",1,2,..,4,5,6
"""
NORWAY = """
    "09190: Hovedstørrelser, etter makrostørrelse, statistikkvariabel og kvartal"

    ;"Løpende priser";;;"Volumendring";;
    ;"2009K3";"2009K4";"2010K1";"2009K3";"2009K4";"2010K1"
    "BNP";600 100;600 200;600 300;1,5;-2,25;3
    "Import";1;2;3;4;5;6
"""
NETHERLANDS = """
    "ID";"Perioden";"Faillissementen_1"
    0;"2009KW03";"     1.5"
    1;"2009KW04";"   -2.25"
    2;"2009JJ00";"       9"
    3;"2010KW01";"       3"
"""
ONS = """
    "Title","Gross product: growth"
    "CDID","ABCD"
    "PreUnit",""
    "Unit","%"
    "Release date","10-05-2024"
    "Next release","28 June 2024"
    "Important notes",
    "2009","9"
    "2009 Q3","1.5"
    "2009 Q4","-2.25"
    "2010 Q1","3"
    "2009 NOV","1.5"
    "2009 DEC","-2.25"
    "2010 JAN","3"
"""
BANK_OF_ENGLAND = """
    "Date","Monthly average of a rate    [a] [b]      IUMABCD"
    "31 Jan 10","3"
    "31 Dec 09","-2.25"
    "30 Nov 09","1.5"
"""
CZECH = "Období;Úvěry se selháním, čtvrtletně\r\n31.03.2010;3\r\n31.12.2009;-2,25\r\n30.09.2009;1,5\r\n"
FEDERAL_RESERVE = """
    "Series Description","Delinquency rate; All banks"
    "Unit:","Percentage"
    "Multiplier:","1"
    "Unique Identifier: ","CHGDEL/CHGDEL/ABC.Q"
    "Time Period","ABC.Q"
    2009Q2,ND
    2009Q3,1.5
    2009Q4,-2.25
    2010Q1,3
"""
LABOR_STATISTICS = """
    Series ID,Year,Period,Label,Value
    LNS1,2009,M11,2009 Nov,1.5
    LNS1,2009,M12,2009 Dec,-2.25
    LNS1,2010,M01,2010 Jan,3
"""

CASES = {
    "Eurostat TSV": (EUROSTAT_TSV, {"key": "geo", "where": {"unit": "PC"}}, "BE", QUARTERS),
    "Eurostat TSV, no key": (EUROSTAT_TSV, {}, "PC.BE", QUARTERS),
    "Eurostat SDMX": (EUROSTAT_SDMX, {"key": "geo"}, "BE", QUARTERS),
    "Eurostat SDMX, no key": (EUROSTAT_SDMX, {}, "BE", QUARTERS),
    "Eurostat SDMX, filtered": (EUROSTAT_SDMX, {"where": {"geo": "BE"}}, "OBS_VALUE", QUARTERS),
    "OECD": (OECD, {"key": "REF_AREA"}, "BEL", QUARTERS),
    "OECD by label": (OECD, {}, "Belgium", QUARTERS),
    "BIS": (BIS, {"key": "REF_AREA"}, "BE", QUARTERS),
    "World Bank": (WORLD_BANK, {"key": "Country Code"}, "KOR", YEARS),
    "World Bank, no key": (WORLD_BANK, {}, "KOR", YEARS),
    "World Bank DataBank": (WORLD_BANK_DATABANK, {"key": "Country Code"}, "KOR", YEARS),
    "IMF outlook": (IMF_OUTLOOK, {"key": ["ISO", "Subject Code"]}, "BEL.GDP", YEARS),
    "IMF mixed": (IMF_MIXED, {"where": {"Attribute": "Value"}, "frequency": "quarterly"}, "GDP", QUARTERS),
    "FRED-MD": (FRED_MD, {}, "unrate", MONTHS),
    "FRED text": (FRED_TEXT, {}, "VALUE", QUARTERS),
    "ECB": (ECB_WAREHOUSE, {}, "ICP.M.U2.X", MONTHS),
    "Bundesbank": (BUNDESBANK, {}, "BBK01.X", MONTHS),
    "Destatis": (DESTATIS, {}, "Veränderung zum Vormonat", MONTHS),
    "Destatis flat": (DESTATIS_FLAT, {"key": "value_variable_code"}, "PREIS1", MONTHS),
    "Destatis across": (DESTATIS_ACROSS, {}, "Bereinigt.real", QUARTERS),
    "INE": (INE, {"key": "Comunidades", "where": {"Sexo": "Mujeres"}}, "01 Andalucía", QUARTERS),
    "Banco de España": (BANCO_DE_ESPANA, {}, "D_2", QUARTERS),
    "Banco de España by alias": (BANCO_DE_ESPANA, {}, "BE_4_18.2", QUARTERS),
    "INSEE": (INSEE, {}, "001688527", QUARTERS),
    "Statistics Finland": (FINLAND, {}, "Change, %", MONTHS),
    "Statistics Sweden": (SWEDEN, {"key": "region"}, "00 Riket / Andel", QUARTERS),
    "Statistics Norway": (NORWAY, {}, "BNP / Volumendring", QUARTERS),
    "Statistics Netherlands": (NETHERLANDS, {"frequency": "quarterly"}, "Faillissementen_1", QUARTERS),
    "ONS quarters": (ONS, {"frequency": "quarterly"}, "ABCD", QUARTERS),
    "ONS months": (ONS, {"frequency": "monthly"}, "Gross product: growth", MONTHS),
    "Bank of England": (BANK_OF_ENGLAND, {}, "IUMABCD", MONTHS),
    "Czech National Bank": (CZECH.encode("cp1250"), {"encoding": "cp1250"}, "úvěry se selháním, čtvrtletně", QUARTERS),
    "Federal Reserve": (FEDERAL_RESERVE, {}, "ABC.Q", QUARTERS),
    "Bureau of Labor Statistics": (LABOR_STATISTICS, {"key": "Series ID"}, "LNS1", MONTHS),
}


@pytest.mark.parametrize(("content", "options", "name", "expected"), CASES.values(), ids=CASES)
def test_reads_unedited(content, options, name, expected):
    assert column(content, name, **options) == expected


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (EUROSTAT_TSV, {"where": {"unit": "PC", "geo": "BE"}}, ["b", "", "ep"]),
        (EUROSTAT_SDMX, {"key": "geo", "where": {"geo": "BE"}}, ["b", "", "p"]),
        (BUNDESBANK, {}, ["", "", "Vorläufiger Wert"]),
        (FINLAND, {"value": "Bankruptcies"}, ["", "*", "*"]),
    ],
)
def test_flags_are_kept(content, options, expected):
    assert flags(source(content, **options)) == expected


def test_eurostat_workbook():
    reading = source(
        workbook(
            Summary=[["Some data"], ["Last update", "12/03/2024 23:00"]],
            Structure=[["Dimension", "Position", "Label"], ["Time", None, "2009-Q3"], ["Time", None, "2009-Q4"]],
            Data=[
                ["Data extracted on 13/03/2024 09:00:00 from [ESTAT]"],
                ["Last updated: ", "12/03/2024 23:00"],
                [],
                ["Time frequency", None, "Quarterly"],
                [],
                ["TIME", "2009-Q3", None, "2009-Q4", None, "2010-Q1", None],
                ["GEO (Labels)"],
                ["Belgium", 1.5, None, -2.25, None, 3, "p"],
                ["Norway", ":", None, ":", None, ":", None],
                [],
                ["Special value"],
                [":", "not available"],
            ],
        ),
        key="GEO",
    )
    assert observed(reading.data.column("Belgium")) == QUARTERS
    assert flags(reading) == ["", "", "p"]
    assert reading.detected["sheet"] == "Data"


def test_fred_workbook_with_a_cover_sheet():
    content = workbook(
        README=[["FRED Graph Observations"], ["ABC", "Some rate, Quarterly", "Data Updated: 2024-08-19"]],
        Quarterly=[
            ["observation_date", "ABC"],
            [date(2009, 7, 1), 1.5],
            [date(2009, 10, 1), -2.25],
            [date(2010, 1, 1), 3],
        ],
    )
    assert column(content, "ABC") == QUARTERS


def test_outline_with_section_headings():
    content = workbook(
        Tabla=[
            ["Encuesta"],
            [None, "2010T1", "2009T4", "2009T3"],
            ["Hombres"],
            ["    Total", 9, 9, 9],
            ["Mujeres"],
            ["    Total", 3, -2.25, 1.5],
            [],
            ["Fuente: un instituto"],
        ]
    )
    assert column(content, "Mujeres.Total") == QUARTERS


def test_world_bank_archive():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("Metadata_Country_API_X.csv", "code,region\nKOR,Asia\n")
        archive.writestr("API_X.csv", "Country Code,2008,2009,2010\nKOR,1.5,-2.25,3\n")
    assert column(content.getvalue(), "KOR") == YEARS
