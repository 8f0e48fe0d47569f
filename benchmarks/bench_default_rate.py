"""Latent-factor fits of simulated monthly bankruptcies, beside R's mixed models. All include standard errors."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, Row, Run, require, self_timed, timed
from scipy import special

from downturn.credit.default_rate.correlation import path_correlation
from downturn.credit.default_rate.estimate import Estimate
from downturn.credit.default_rate.fitting import fit_jointly, fit_segment
from downturn.credit.default_rate.links import LINKS
from downturn.credit.default_rate.observations import Counts

MONTHS, FIRMS, DEVIATION = 192, 30_000, 0.1
SLOPES = np.array([-2.95, -0.08, 0.06, 0.02, -0.03])
TERMS = ("const", "x1", "x2", "x3", "x4")
PEERS = {"static": ("lme4", "glmer, nAGQ=25"), "ar1": ("glmmTMB", "glmmTMB"), "correlated": ("glmmTMB", "glmmTMB")}

Sample = tuple[np.ndarray, np.ndarray]
"""The regressors, and each segment's defaults."""


def simulated(months: int = MONTHS, segments: int = 1, phi: float = 0.0) -> Sample:
    generator = np.random.default_rng(1)
    matrix = np.column_stack([np.ones(months), generator.standard_normal((months, len(TERMS) - 1))])
    factors = (generator.standard_normal((months, segments)) + generator.standard_normal((months, 1))) / np.sqrt(2)
    for month in range(1, months):
        factors[month] = phi * factors[month - 1] + np.sqrt(1 - phi**2) * factors[month]
    return matrix, generator.binomial(FIRMS, special.ndtr(matrix @ SLOPES - DEVIATION * factors.T)).astype(float)


def fitted(model: str, sample: Sample) -> list[Estimate]:
    """From the arrays on, so that nothing is cached between repeats."""
    matrix, defaults = sample
    months = np.arange(len(matrix))
    counts = [Counts(months, TERMS, matrix, LINKS["probit"], own, np.full(len(own), float(FIRMS))) for own in defaults]
    if model == "correlated":
        return [fit_jointly(counts, [False] * len(counts))]
    return [fit_segment(data, model == "ar1") for data in counts]


def missing_peer(package: str) -> str:
    """What must be installed first, or nothing."""
    if not shutil.which("Rscript"):
        return "Rscript is missing"
    found = subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode == 0
    return "" if found else f"R's package {package} is missing"


def fitted_in_r(model: str, sample: Sample) -> Run:
    matrix, defaults = sample
    months = pd.DataFrame(matrix[:, 1:], columns=TERMS[1:]).assign(period=range(len(matrix)), obligors=FIRMS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts.csv"
        pd.concat(months.assign(segment=at, defaults=own) for at, own in enumerate(defaults)).to_csv(path, index=False)
        return self_timed("Rscript", HERE / "peers" / "default_rate.R", model, path)


def beside_r(job: str, model: str, sample: Sample, times: int, seconds: float = np.inf) -> Row:
    ours, (package, peer) = timed(lambda: fitted(model, sample), repeats=10), PEERS[model]
    target = f"{times}×" + (f", under {seconds:g} s" if seconds < np.inf else "")
    if missing := missing_peer(package):
        return Row(job, ours, target, False, agreement=f"not compared: {missing} (Debian: r-cran-{package.lower()})")

    theirs, (fit,) = fitted_in_r(model, sample), ours.answer
    estimates = np.array([[*segment.slopes, segment.deviation] for segment in fit.segments]).T.ravel()
    gap = np.abs(estimates - [*theirs.answer["slopes"], *theirs.answer["deviations"]]).max()
    gain = fit.log_likelihood - theirs.answer["log_likelihood"]
    require(gap < 1e-3 and abs(gain) < 0.01, f"estimates differ by {gap:.2g}, and log-likelihoods by {gain:.2g}")
    met = theirs.seconds >= times * ours.seconds and ours.seconds < seconds
    return Row(
        job, ours, target, met, peer, theirs, f"estimates within {gap:.1g}, log-likelihood within {abs(gain):.1g}"
    )


def bench_one_factor() -> Iterator[Row]:
    yield beside_r("one-factor fit: 192 months, 4 regressors", "static", simulated(), 100, 0.03)


def bench_correlated_sectors() -> Iterator[Row]:
    yield beside_r("five correlated sectors: 192 months, 4 regressors", "correlated", simulated(segments=5), 20, 3)


def bench_ar1_factor() -> Iterator[Row]:
    yield beside_r("AR(1) factor: 192 months, 4 regressors", "ar1", simulated(phi=0.7), 10)


def tenfold(job: str, model: str, sample: Callable[[int], Sample]) -> Row:
    few, many = sample(1), sample(10)
    small, large = timed(lambda: fitted(model, few), repeats=7), timed(lambda: fitted(model, many), repeats=7)
    segments = [segment for fit in large.answer for segment in fit.segments]
    errors = [(own.slopes - SLOPES) / np.sqrt(np.diag(own.covariance)[: len(TERMS)]) for own in segments]
    worst, growth = np.abs(errors).max(), large.seconds / small.seconds
    require(worst < 4.5, f"a slope is {worst:.1f} standard errors from the truth")
    agreement = f"{growth:.1f}× the time; slopes within {worst:.1f} standard errors of the truth"
    return Row(job, large, "at most 12× the time of a tenth", growth <= 12, agreement=agreement)


def bench_path_correlation() -> Iterator[Row]:
    paths = np.random.default_rng(0).normal(size=(500, MONTHS))
    run = timed(lambda: path_correlation([np.arange(MONTHS)] * len(paths), list(paths)))
    require(np.allclose(run.answer, np.corrcoef(paths)), "the correlations")
    yield Row("correlations of 500 factor paths", run, "under 1 s", run.seconds < 1, agreement="as numpy's")


def bench_tenfold_fits() -> Iterator[Row]:
    yield tenfold("one-factor fit: 1,920 months", "static", lambda times: simulated(times * MONTHS))
    yield tenfold("AR(1) factor: 1,920 months", "ar1", lambda times: simulated(times * MONTHS, phi=0.7))
    yield tenfold("one-factor fits: 50 segments", "static", lambda times: simulated(segments=5 * times))
