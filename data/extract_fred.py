"""Extract the default study's series from the FRED database that ships with gretl.

    python data/extract_fred.py [GRETL_FOLDER] [--output FOLDER]

`fedstl.idx` has two lines for each series: its name and title, then its frequency, span and length. `fedstl.bin` holds
all the values as little-endian 32-bit floats, in the same order.
"""

import argparse
import re
import struct
from collections.abc import Iterator
from pathlib import Path

SERIES = ("usnptl", "uslstl", "usllrtl", "eqta", "usroa", "gdpc1", "unrate", "cpiaucsl", "tb3ms", "gs10", "loans")
GRETL_FOLDERS = ("/usr/share/gretl", "/usr/local/share/gretl", "/opt/homebrew/share/gretl", "C:/Program Files/gretl")
PER_YEAR = {"Q": 4, "M": 12}
MISSING = -999.0
SPAN = re.compile(r"(?P<frequency>\w)\s+(?P<start>\S+)\s+-\s+\S+\s+n\s*=\s*(?P<length>\d+)")


def find_index(folder: Path | None) -> Path:
    for root in [folder] if folder else map(Path, GRETL_FOLDERS):
        for index in (root / "fedstl.idx", root / "db" / "fedstl.idx"):
            if index.is_file() and index.with_suffix(".bin").is_file():
                return index
    raise SystemExit("Cannot find fedstl.idx and fedstl.bin. Install gretl-data, or name the folder that holds them.")


def read_database(index: Path) -> Iterator[tuple[str, str, str, tuple[float, ...]]]:
    """The name, frequency, first period and values of every series."""
    lines = [line for line in index.read_text("latin-1").splitlines() if line.strip() and not line.startswith("#")]
    content, offset = index.with_suffix(".bin").read_bytes(), 0
    for title, details in zip(lines[::2], lines[1::2], strict=True):
        span = SPAN.match(details)
        if span is None or offset + 4 * int(span["length"]) > len(content):
            raise SystemExit(f"{index} does not describe its .bin file at '{title}'. Install gretl-data again.")
        values = struct.unpack_from(f"<{span['length']}f", content, offset)
        offset += 4 * len(values)
        yield title.split()[0], span["frequency"], span["start"], values


def shortest_decimal(value: float) -> str:
    """The fewest decimals that give the same 32-bit float: 2.1, not 2.0999999046."""
    texts = (f"{value:.{decimals}f}" for decimals in range(50))
    return next(text for text in texts if struct.pack("<f", float(text)) == struct.pack("<f", value))


def csv_text(name: str, frequency: str, start: str, values: tuple[float, ...]) -> str:
    per_year = PER_YEAR[frequency]
    year, season = map(int, start.split("."))
    rows = [f"period,{name}"]
    for ordinal, value in enumerate(values, year * per_year + season - 1):
        year, index = divmod(ordinal, per_year)
        period = f"{year}Q{index + 1}" if frequency == "Q" else f"{year}-{index + 1:02d}"
        rows.append(f"{period},{'' if value == MISSING else shortest_decimal(value)}")
    return "\n".join(rows) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Extract the default study's series from gretl's FRED database.")
    parser.add_argument("gretl", nargs="?", type=Path, help="gretl's folder (default: the usual places)")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent, help="where to write the CSV files")
    arguments = parser.parse_args()
    index = find_index(arguments.gretl)
    texts = {series[0]: csv_text(*series) for series in read_database(index) if series[0] in SERIES}
    if absent := [name for name in SERIES if name not in texts]:
        raise SystemExit(f"{index} lacks {', '.join(absent)}. Use the database of gretl 2022c.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in SERIES:
        path = arguments.output / f"{name}.csv"
        path.write_text(texts[name], encoding="ascii", newline="\n")
        print(path)


if __name__ == "__main__":
    main()
