"""Transition matrices from simulated rating histories, and buckets of simulated PDs."""

import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from bench_book import AVERAGE, GRADES, MIX
from harness import HERE, Row, Run, peer_python, require, self_timed, timed
from scipy import optimize, special

from downturn.credit.migration.cycle.history import average_matrix
from downturn.credit.migration.grades.exact import exact_cuts
from downturn.credit.migration.grades.problem import Problem
from downturn.pipeline.stages import migration_matrices
from downturn.pipeline.task import Task

STATES = [*GRADES, "D"]
REVIEWS = 20
PEERS = {"bayesrisk": "bayesrisk==2.17.0 scipy", "transitionMatrix": "transitionMatrix==0.5.1"}
MIN_SHARE, MAX_SHARE = 0.05, 0.35


def write_events(path: Path, events: int, at_year_ends: bool) -> None:
    """Every issuer is reviewed once a year, and last on one common day: the peers know no censoring."""
    generator, issuers = np.random.default_rng(1), events // REVIEWS
    cumulative = np.vstack([AVERAGE, np.eye(len(STATES))[-1]]).cumsum(axis=1)[:, :-1]
    states = [generator.choice(len(GRADES), issuers, p=MIX)]
    for _ in range(REVIEWS - 1):
        states.append((generator.random((issuers, 1)) > cumulative[states[-1]]).sum(axis=1))
    early = generator.integers(0, 1 if at_year_ends else 360, (issuers, REVIEWS)) * (np.arange(REVIEWS) < REVIEWS - 1)
    year_ends = np.array([f"{2000 + year}-12-31" for year in range(REVIEWS)], dtype="datetime64[D]")
    columns = {
        "id": np.repeat(np.arange(issuers), REVIEWS),
        "date": np.datetime_as_string(year_ends - early).ravel(),
        "rating": np.take(STATES, np.column_stack(states).ravel()),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def our_matrices(path: Path, estimator: str) -> np.ndarray:
    """The whole job, from the file to its yearly and pooled tables. The peers do not resample, so neither does it."""
    section = {"grades": GRADES, "ratings": path.name, "estimator": estimator, "bootstrap": {"draws": 0}}
    task = Task({"frequency": "annual", "sample": {}, "migration": section}, {}, {path.name: path})
    with warnings.catch_warnings(action="ignore"):
        return average_matrix(migration_matrices.run(task), STATES)


def matrices_beside_peers(estimator: str, tolerances: dict[str, float]) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "ratings.csv", HERE / "peers" / "transition_matrices.py"
        # A child inherits this process's peak memory, so the file is written elsewhere and the peers go first.
        with ProcessPoolExecutor(1) as elsewhere:
            elsewhere.submit(write_events, path, 1_000_000, at_year_ends=estimator == "cohort").result()
        peers = {peer: self_timed(peer_python(PEERS[peer]), script, peer, estimator, path) for peer in tolerances}
        ours = timed(lambda: our_matrices(path, estimator))
    for peer, theirs in peers.items():
        gap = np.abs(ours.answer - theirs.answer[:-1]).max()
        require(gap < tolerances[peer], f"a probability is {gap:.2g} from that of {peer}")
        met = ours.seconds < 2 and theirs.seconds >= 20 * ours.seconds
        job = f"{estimator} matrices from a CSV file of a million events"
        yield Row(job, ours, "under 2 s, 20×", met, peer, theirs, f"probabilities within {max(gap, 1e-15):.0e}")


def bench_cohort_matrices() -> Iterator[Row]:
    # transitionMatrix counts the last transition twice.
    yield from matrices_beside_peers("cohort", {"bayesrisk": 1e-12, "transitionMatrix": 1e-4})


def bench_duration_matrices() -> Iterator[Row]:
    """transitionMatrix has no estimator of a generator."""
    yield from matrices_beside_peers("duration", {"bayesrisk": 1e-9})


def simulated_firms(count: int, seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(seed)
    return special.expit(generator.normal(-4.5, 1.2, count)), generator.lognormal(0, 1, count)


def our_thresholds(pds: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    problem = Problem.of(pds, exposures, len(GRADES), MIN_SHARE, MAX_SHARE)
    return problem.thresholds(exact_cuts(problem))


def error_and_violation(thresholds: np.ndarray, pds: np.ndarray, exposures: np.ndarray) -> tuple[float, float]:
    """Written from the definition, so that it judges both answers."""
    grade = np.searchsorted(np.sort(thresholds), pds)
    firms, total, exposure = (np.bincount(grade, weights, len(GRADES)) for weights in (None, pds, exposures))
    missed = np.maximum(MIN_SHARE - firms / len(pds), 0) + np.maximum(exposure / exposures.sum() - MAX_SHARE, 0)
    return float(np.sum((pds - (total / np.maximum(firms, 1))[grade]) ** 2)), float(missed.sum())


def evolved_thresholds(pds: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """scipy's default settings, on quantiles of the PDs and with a penalty for missing the limits."""
    order = np.argsort(pds)
    pds, exposures = pds[order], exposures[order]

    def thresholds(shares: np.ndarray) -> np.ndarray:
        return pds[(shares * (len(pds) - 1)).astype(int)]

    def cost(shares: np.ndarray) -> float:
        error, violation = error_and_violation(thresholds(shares), pds, exposures)
        return error + len(pds) * violation

    return thresholds(optimize.differential_evolution(cost, [(0, 1)] * (len(GRADES) - 1), rng=1, polish=False).x)


def exact_buckets(firms: tuple[np.ndarray, np.ndarray], repeats: int) -> tuple[Run, float]:
    run = timed(lambda: our_thresholds(*firms), repeats)
    error, violation = error_and_violation(run.answer, *firms)
    require(violation < 1e-9, "the exact buckets break the limits")
    return run, error


def bench_buckets() -> Iterator[Row]:
    """Five samples are compared, and the row times the one on which the peer comes closest in speed."""
    runs, excesses = [], []
    for seed in range(5):
        firms = simulated_firms(5_000, seed)
        ours, least = exact_buckets(firms, repeats=20)
        theirs = timed(lambda firms=firms: evolved_thresholds(*firms), repeats=1)
        error, violation = error_and_violation(theirs.answer, *firms)
        require(not violation and error >= least * (1 - 1e-12), "differential evolution is infeasible, or better")
        runs.append((ours, theirs))
        excesses.append(error / least - 1)
    ours, theirs = min(runs, key=lambda pair: pair[1].seconds / pair[0].seconds)
    agreement = f"the peer's error is {min(excesses):.2%} to {max(excesses):.2%} higher on five samples"
    met = theirs.seconds >= 100 * ours.seconds
    yield Row("buckets of 5,000 firms", ours, "100×, error never higher", met, "scipy's DE", theirs, agreement)


def bench_many_firms() -> Iterator[Row]:
    few, many = (exact_buckets(simulated_firms(count), repeats=5)[0] for count in (10_000, 100_000))
    growth = many.seconds / few.seconds
    target, met = "under 2 s, and about 10× the time of 10,000", many.seconds < 2 and growth < 13
    yield Row("buckets of 100,000 firms", many, target, met, agreement=f"within the limits; {growth:.1f}× the time")
