"""Back-test a fixed list of settings on any studies, and print the tables of docs/recommended-settings.md.

    python benchmarks/recommended_settings.py STUDY [STUDY ...] [--draws N] [--engine NAME] [--forecasts FILE.parquet]

A study needs `portfolio_view` and `backtest` sections. Its rates, regressors, transform and own lags are the model "as
specified"; the options under test are reset first, so a study that already uses them gives the same table.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from downturn.analysis.backtest.rolling import backtest
from downturn.credit.engine import Backtestable, Refit, Setting
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, StudyWarning
from downturn.pipeline.build import Build
from downturn.pipeline.runner import UpstreamTables, run_job
from downturn.pipeline.stages.engines import engine_named
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.stats.least_squares import least_squares
from downturn.study.default_rate import DefaultRate
from downturn.study.model import Study
from downturn.study.portfolio_view import PortfolioView
from downturn.study.simulation import Randomness

Keys = dict[str, Any]
PLAIN = "as specified"


@dataclass(frozen=True)
class Candidate:
    name: str
    keys: Keys = field(default_factory=dict)
    """Set for every segment."""
    uncertain: bool = True
    residuals: str = "normal"
    averaged: bool = False
    engine: str = "portfolio_view"


def candidates(per_year: int, horizon: int) -> list[Candidate]:
    """Each idea alone on top of parameter uncertainty (U), then on top of the three that guard against noise (G)."""
    independent, shrunk, calibrated = (
        {"macro_correlation": False},
        {"shrinkage": True},
        {"calibration_horizon": horizon},
    )
    corrected = {"error_correction": True}
    changes = {"transform": "logit_change", "own_lags": per_year, "seasonal": per_year > 1}
    guarded = independent | shrunk | calibrated
    return [
        Candidate(PLAIN, uncertain=False),
        Candidate("independent residuals", independent, uncertain=False),
        Candidate("U: parameter uncertainty"),
        Candidate("U, independent residuals", independent),
        Candidate("U, Student-t", residuals="student_t"),
        Candidate("U, bootstrap", residuals="bootstrap"),
        Candidate("U, model averaging", averaged=True),
        Candidate("U, shrinkage", shrunk),
        Candidate("U, error correction", corrected),
        Candidate("U, calibration", calibrated),
        Candidate("U, a year of lagged changes", changes),
        Candidate("G: U, independent residuals, shrinkage, calibration", guarded),
        Candidate("G, Student-t", guarded, residuals="student_t"),
        Candidate("G, model averaging", guarded, averaged=True),
        Candidate("G, error correction", guarded | corrected),
        Candidate("G, a year of lagged changes", guarded | changes),
        Candidate("G, a year of lagged changes, error correction", guarded | changes | corrected),
        Candidate("G, all four", guarded | changes | corrected, residuals="student_t", averaged=True),
        Candidate("default_rate, static", {"dynamics": "static"}, uncertain=False, engine="default_rate"),
        Candidate("default_rate, AR(1)", {"dynamics": "ar1"}, uncertain=False, engine="default_rate"),
        Candidate("default_rate, AR(1), U", {"dynamics": "ar1"}, engine="default_rate"),
        Candidate("default_rate, AR(1), U, Student-t", {"dynamics": "ar1"}, True, "student_t", engine="default_rate"),
    ]


def section_for(candidate: Candidate, given: PortfolioView) -> PortfolioView | DefaultRate:
    keys, segments = dict(candidate.keys), {}
    linked = keys.pop("macro_correlation", True)
    for name, own in given.equations().items():
        sample = given.segments[name].sample
        segment = {"rate": own.rate, "regressors": own.regressors, "seasonal": own.seasonal, "sample": sample}
        segment["search"] = own.search and own.search.model_dump(exclude={"average"})
        if candidate.engine == "portfolio_view":
            segment |= {"transform": own.transform, "own_lags": list(own.own_lags), "hac_lags": own.hac_lags}
        if candidate.averaged:
            segment |= {"regressors": [], "search": _pooled_search(given)}
        segments[name] = segment | keys
        if segments[name].get("transform") == "logit":
            segments[name]["error_correction"] = False  # Own lags of the level already are one.
    section = {"segments": segments, "sample": given.sample}
    if candidate.engine == "default_rate":
        return DefaultRate.model_validate(section)
    return PortfolioView.model_validate(section | {"macro_correlation": linked})


def _pooled_search(given: PortfolioView) -> Keys:
    """Over every regressor that the section names, by the rules of its own search where it has one."""
    search = given.search.model_dump() if given.search else {"candidates": {}}
    named = {term: "any" for own in given.equations().values() for term in own.regressors}
    return search | {"candidates": named | search["candidates"], "average": True}


class Remembered:
    """Refits an engine once at each origin, however many ways its residuals are then drawn."""

    def __init__(self, engine: Backtestable) -> None:
        self.measure, self.observed, self._refit = engine.measure, engine.observed, engine.refit
        self._refits: dict[tuple[int, bool], Refit] = {}

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        key = known.macro.jump_off, with_regressors
        if key not in self._refits:
            self._refits[key] = self._refit(known, with_regressors)
        return self._refits[key]


def study_and_data(path: Path) -> tuple[Study, Dataset]:
    with tempfile.TemporaryDirectory() as results:
        build = Build(path, Path(results), ["series"])
        build.lock()
        for job in build.prepare():
            run_job(build.layout, job)
        build.unlock()
        manifests = {job.name: build.layout.read_manifest(job.name) for job in build.jobs}
        tables = dict(UpstreamTables(Path(results), manifests))
    return build.study, load_dataset(Task(build.study.settings(), tables, {}))


def forecasts_of(path: Path, draws: int, only: str | None) -> Iterator[pd.DataFrame]:
    study, dataset = study_and_data(path)
    if not (study.portfolio_view and study.backtest):
        raise StudyError(f"{path} needs a portfolio_view section and a backtest section. Add them.")
    section, given = study.backtest.model_copy(update={"draws": draws}), study.portfolio_view
    credit_data = {column for own in given.segments.values() for column in dataset.columns_behind(own.rate)}
    tried = candidates(study.frequency.per_year, section.horizon)
    tried = [one for one in tried if one.name == PLAIN or only in (None, one.engine)]
    models: dict[str, Remembered] = {}
    # Candidates that draw alike share one back-test, and so each origin's macro refit.
    for uncertain, residuals in dict.fromkeys((one.uncertain, one.residuals) for one in tried):
        engines = {}
        for one in (one for one in tried if (one.uncertain, one.residuals) == (uncertain, residuals)):
            own = section_for(one, given)
            engine = Remembered(engine_named(one.engine).backtestable(own, {}, dataset))
            engines[one.name] = models.setdefault(repr(own), engine)
        randomness = Randomness(parameter_uncertainty=uncertain, residuals=residuals)
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            tables = backtest(section, engines, study.macro, dataset, credit_data, randomness)
        yield tables["backtest/forecasts"].dropna(subset="crps").assign(study=study.name)


def score_table(forecasts: pd.DataFrame) -> str:
    forecasts = forecasts.assign(covered=forecasts["observed"].between(forecasts["q5"], forecasts["q95"]))
    models = dict(list(forecasts.groupby(["engine", "model"])))
    plain, walk = models[PLAIN, "no_macro"], models[PLAIN, "random_walk"]
    lines = [
        f"{forecasts['study'].iloc[0]}: {len(plain)} forecasts from {plain['origin'].nunique()} origins. "
        f"Random walk: {walk['covered'].mean():.1%}, {walk['crps'].mean():.5f}.\n",
        "| settings | covers | before downturns | CRPS | no macro: covers | no macro: CRPS | difference ± s.e. |",
        "|---|---|---|---|---|---|---|",
    ]
    for candidate in (one for one in candidates(1, 1) if (one.name, "fitted") in models):
        fitted, bare = models[candidate.name, "fitted"], models[candidate.name, "no_macro"]
        lines.append(
            f"| {candidate.name} | {fitted['covered'].mean():.1%} "
            f"| {fitted.query('before_downturn')['covered'].mean():.1%} | {fitted['crps'].mean():.5f} "
            f"| {bare['covered'].mean():.1%} | {bare['crps'].mean():.5f} | {_difference(fitted, bare)} |"
        )
    return "\n".join(lines)


def _difference(fitted: pd.DataFrame, bare: pd.DataFrame) -> str:
    """In percent of the no-macro CRPS. Forecasts from neighbouring origins overlap, so the error is Newey-West."""
    ours, theirs = (rows.groupby("origin")["crps"].sum().to_numpy() for rows in (fitted, bare))
    mean = least_squares((ours - theirs) / theirs.mean(), np.ones((len(ours), 1)), hac_lags=2)
    return f"{mean.coefficients[0]:+.0%} ± {mean.std_errors[0]:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="+", type=Path, metavar="STUDY")
    parser.add_argument("--draws", type=int, default=10_000, help="paths from each origin")
    parser.add_argument("--engine", choices=["portfolio_view", "default_rate"], help="try only this engine's settings")
    parser.add_argument("--forecasts", type=Path, help="also write every scored forecast to this Parquet file")
    arguments, forecasts = parser.parse_args(), []
    try:
        for path in arguments.studies:
            forecasts.append(pd.concat(forecasts_of(path, arguments.draws, arguments.engine), ignore_index=True))
            print(score_table(forecasts[-1]), end="\n\n", flush=True)
    except StudyError as error:
        raise SystemExit(str(error)) from None
    if arguments.forecasts:
        pd.concat(forecasts, ignore_index=True).to_parquet(arguments.forecasts)


if __name__ == "__main__":
    main()
