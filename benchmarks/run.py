"""Run every benchmark, or those whose names hold one of the arguments, and print a Markdown table."""

import importlib
import os
import re
import subprocess
import sys

from harness import HERE, Row, Run

HEADER = "| job | Downturn | peer | ratio | target | met | answers |\n|---|---|---|---|---|---|---|"


def cost(run: Run) -> str:
    time = f"{run.seconds * 1e3:.3g} ms" if run.seconds < 0.9995 else f"{run.seconds:.3g} s"
    return f"{time}, {run.peak_mb:,.0f} MB"


def line(row: Row) -> str:
    peer = f"{row.peer}: {cost(row.theirs)}" if row.theirs else ""
    ratio = row.theirs.seconds / row.ours.seconds if row.theirs else None
    times = "" if ratio is None else f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    cells = (row.job, cost(row.ours), peer, times, row.target, "yes" if row.met else "**no**", row.agreement)
    return f"| {' | '.join(cells)} |"


def main(wanted: list[str]) -> int:
    if wanted[:1] == ["--one"]:
        for row in getattr(importlib.import_module(wanted[1]), wanted[2])():
            print(line(row), flush=True)
        return 0
    print(HEADER, flush=True)
    # Jobs run with one BLAS thread, so the benchmarks do too.
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    failed = False
    for path in sorted(HERE.glob("bench_*.py")):
        for name in re.findall(r"^def (bench_\w+)", path.read_text(encoding="utf-8"), re.MULTILINE):
            if not wanted or any(part in f"{path.stem}.{name}" for part in wanted):
                command = [sys.executable, __file__, "--one", path.stem, name]
                failed |= bool(subprocess.run(command, env=environment).returncode)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
