"""A system of simulated banks: one scenario's `simulate` job as Snakemake runs it, start-up included."""

import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import HERE, Row, Run, require, timed, timed_command

BANKS, SEGMENTS, STEPS, DRAWS, GROUPS = 8000, 5, 9, 2000, 50
LGD, TAX, MINIMUM = 0.45, 0.25, 0.08


def made_up_banks(banks: int, segments: int) -> dict[str, np.ndarray]:
    generator = np.random.default_rng(1)
    rwa = 1000 * generator.lognormal(0, 1.5, banks)
    loans = rwa * generator.dirichlet(np.ones(segments), banks).T
    return {
        "rwa": rwa,
        "cet1": rwa * generator.uniform(0.085, 0.16, banks),
        "profit": rwa * generator.uniform(0, 0.005, banks),
        "risk": generator.uniform(0.5, 2, banks),
        **{f"loans{number}": own for number, own in enumerate(loans)},
    }


def write_study(folder: Path, banks: int, segments: int, steps: int, draws: int) -> Path:
    figures = {"id": np.arange(banks), "group": np.arange(banks) % GROUPS} | made_up_banks(banks, segments)
    np.savetxt(
        folder / "banks.csv", np.column_stack([*figures.values()]), "%.15g", ",", header=",".join(figures), comments=""
    )
    study = {
        "frequency": "quarterly",
        "sample": {"end": "2024Q4"},
        "default_rate": {
            "segments": {f"loans{n}": {"coefficients": {"const": -2.4, "rho": 0.05}} for n in range(segments)}
        },
        "portfolio": {
            "banks": {"path": "banks.csv", "group": "group"},
            **{"capital": "cet1", "rwa": "rwa", "pre_provision_income": "profit", "minimum_ratio": MINIMUM},
            **{"rwa_rule": "constant", "balance_sheet": "constant", "tax_rate": TAX, "tax_credit": True},
            "segments": {f"loans{n}": {"exposure": f"loans{n}", "lgd": LGD, "scale": "risk"} for n in range(segments)},
        },
        "simulation": {"horizon": steps, "draws": draws, "shards": 1},
    }
    (folder / "study.yaml").write_text(json.dumps(study), encoding="utf-8")
    return folder / "study.yaml"


def simulate(banks: int = BANKS, segments: int = SEGMENTS, steps: int = STEPS, draws: int = DRAWS) -> Run:
    """Its answer is the expected number of banks in breach."""
    import pyarrow.parquet as pq

    from downturn.pipeline.layout import Layout

    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts from its parent's.
        timed_command(
            sys.executable, HERE / "bench_simulation.py", write_study(Path(folder), banks, segments, steps, draws)
        )
        layout = Layout(Path(folder) / "results")
        run = timed_command(sys.executable, "-m", "downturn.pipeline.start_job", layout.order("simulate.baseline.0"))
        sums = pq.read_table(layout.results / "parts/simulate.baseline.0/shard_sums.parquet").to_pydict()
    return replace(run, answer=sum(sums["values"][sums["name"].index("bank breach_probability")]))


def bare_loop() -> float:
    """Each bank's capital in each draw, its breaches and its shortfall, and nothing else."""
    from scipy.special import ndtr

    banks, generator = made_up_banks(BANKS, SEGMENTS), np.random.default_rng(2)
    factors = generator.standard_normal((SEGMENTS, STEPS * DRAWS))
    rates = ndtr((-2.4 + np.sqrt(0.05) * factors) / np.sqrt(0.95))
    at_stake = LGD * np.column_stack([banks["risk"] * banks[f"loans{number}"] for number in range(SEGMENTS)])
    in_breach, shortfalls = 0.0, np.empty(BANKS)
    for some in np.array_split(np.arange(BANKS), BANKS // 8):
        cet1, rwa, profit = (banks[name][some, None, None] for name in ("cet1", "rwa", "profit"))
        loss = (at_stake[some] @ rates).reshape(-1, STEPS, DRAWS)
        lack = (MINIMUM * rwa - cet1 - (1 - TAX) * np.cumsum(profit - loss, axis=1)).max(axis=1)
        in_breach += (lack > 0).mean(axis=1).sum()
        shortfalls[some] = np.maximum(lack, 0).mean(axis=1)
    return in_breach


def bench_system() -> Iterator[Row]:
    # From small to large, since reading an answer raises the memory that later jobs start from.
    longer, longest = (simulate(banks=BANKS // 10, draws=times * DRAWS) for times in (10, 40))
    ours, more = simulate(), simulate(banks=5 * BANKS)
    wide = simulate(banks=1, segments=300, steps=36, draws=8192)
    theirs = timed(bare_loop)
    gap = abs(ours.answer / theirs.answer - 1)
    require(gap < 0.05, f"{ours.answer:.0f} banks in breach against {theirs.answer:.0f}")
    job, met = "8,000 banks in 50 groups, 5 segments, 9 steps, 2,000 draws", ours.seconds < 10 and ours.peak_mb < 1000
    agreement = f"banks in breach within {gap:.1%}, on other draws"
    yield Row(job, ours, "under 10 s and 1 GB", met, "a bare numpy loop", theirs, agreement)
    yield Row("40,000 banks", more, "at most 5.5× the time", more.seconds <= 5.5 * ours.seconds)
    yield Row("800 banks, 20,000 draws", longer, "under 1 GB", longer.peak_mb < 1000)
    yield Row("800 banks, 80,000 draws", longest, "at most 1.25× that memory", longest.peak_mb <= 1.25 * longer.peak_mb)
    yield Row("one bank, 300 segments, 36 steps, 8,192 draws", wide, "under 2 GB", wide.peak_mb < 2000)
