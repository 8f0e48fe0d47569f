"""Reading large simulated files, each in a fresh process so that its peak memory is its own."""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from harness import Row, Run, require, self_timed

MOST_SECONDS, MOST_GROWTH = 10, 12
MONTHS = [f"{1975 + at // 12}-{at % 12 + 1:02}" for at in range(600)]
GERMAN = str.maketrans(",.", ".,")
Lines = Callable[[int, list[float]], str]
TABLES: dict[str, tuple[str, Lines]] = {
    "long table": (
        "series,month,value\n",
        lambda at, values: "".join(f"S{at:06},{month},{x:.3f}\n" for month, x in zip(MONTHS, values, strict=True)),
    ),
    "long table with decimal commas and flags": (
        "series;month;value\n",
        lambda at, values: "".join(
            f"S{at:06};{month};{f'{x:,.3f}'.translate(GERMAN)} p\n" for month, x in zip(MONTHS, values, strict=True)
        ),
    ),
    "table with periods across": (
        "freq,geo\\TIME_PERIOD\t" + " \t".join(MONTHS) + "\n",
        lambda at, values: f"M,S{at:06}\t" + " \t".join(f"{x:.3f}" for x in values) + "\n",
    ),
}


def write(path: Path, table: str, megabytes: int) -> tuple[int, float]:
    """Returns the count and the sum of the values written."""
    header, lines = TABLES[table]
    generator, count, total = np.random.default_rng(0), 0, 0.0
    with path.open("w", encoding="utf-8") as file:
        size = file.write(header)
        while size < megabytes * 1e6:
            values = generator.uniform(-10_000, 10_000, len(MONTHS)).round(3)
            size += file.write(lines(count // len(MONTHS), values.tolist()))
            count, total = count + len(values), total + values.sum()
    return count, total


def measured(table: str, megabytes: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        count, total = write(path, table, megabytes)
        run = self_timed(sys.executable, __file__, path)
    require(run.answer[0] == count and abs(run.answer[1] - total) < 1e-3, f"the values of the {table}")
    return run


def bench_large_files() -> Iterator[Row]:
    for table in TABLES:
        small, large = measured(table, 10), measured(table, 100)
        slower, larger = large.seconds / small.seconds, large.peak_mb / small.peak_mb
        target = f"at most {MOST_GROWTH}× the time and memory of 10 MB (took {slower:.1f}× and {larger:.1f}×)"
        met = max(slower, larger) <= MOST_GROWTH
        if table.startswith("long"):
            target, met = f"under {MOST_SECONDS} s; {target}", met and large.seconds < MOST_SECONDS
        yield Row(f"Read a 100 MB {table}, {large.answer[0]:,} values", large, target, met, agreement="count and sum")


def bench_many_columns() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        header = ",".join(["month", *(f"S{at}" for at in range(1000))])
        path.write_text("\n".join([header, *(month + ",123.456" * 1000 for month in MONTHS)]), encoding="utf-8")
        run = self_timed(sys.executable, __file__, path)
    require(run.answer[0] == 1000 * len(MONTHS), "the count of values")
    yield Row("Read a CSV file of 1,000 columns and 600 rows", run, "under 2 s", run.seconds < 2, agreement="count")


def read(path: Path) -> None:
    """What the `sources` job does, up to writing its tables."""
    from downturn.data.reading.source_tables import source_tables
    from downturn.data.reading.sources import read_source
    from downturn.study.files import Source

    start = time.perf_counter()
    values = source_tables({"simulated": read_source(path, Source(path=path.name))})["sources"]["value"]
    print(json.dumps({"seconds": time.perf_counter() - start, "answer": [len(values), values.sum()]}))


if __name__ == "__main__":
    read(Path(sys.argv[1]))
