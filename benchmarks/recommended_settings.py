"""Back-test the preset and a fixed list of other settings on any studies, for docs/recommended-settings.md.

    python benchmarks/recommended_settings.py STUDY [STUDY ...] [--all] [--short N] [--draws N] [--forecasts FILE]

A study needs a `backtest` section and a segment engine. Its rates, regressors, transform and own lags are the model "as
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

from downturn.analysis.backtest.origins import origins_of
from downturn.analysis.backtest.rolling import backtest
from downturn.analysis.backtest.scores import mean_and_error
from downturn.base.periods import ordinals_of
from downturn.credit.engine import Backtestable, Refit, Setting
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyError, StudyWarning
from downturn.pipeline.build import Build
from downturn.pipeline.runner import UpstreamTables, run_job
from downturn.pipeline.stages.engines import load_backtestable
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.task import Task
from downturn.study.base import Sample
from downturn.study.default_rate import DefaultRate
from downturn.study.model import Study
from downturn.study.portfolio_view import PortfolioView
from downturn.study.presets import with_preset
from downturn.study.simulation import Randomness

Keys = dict[str, Any]
PLAIN, SAFEGUARDS, AR1 = "as specified", "G, error correction", "default_rate, AR(1), U"
PRESET = {"preset": "robust"}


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
        Candidate(SAFEGUARDS, guarded | corrected),
        Candidate("G, a year of lagged changes", guarded | changes),
        Candidate("G, a year of lagged changes, error correction", guarded | changes | corrected),
        Candidate("G, all four", guarded | changes | corrected, residuals="student_t", averaged=True),
        Candidate("preset", PRESET),
        Candidate("default_rate, static", {"dynamics": "static"}, uncertain=False, engine="default_rate"),
        Candidate("default_rate, AR(1)", {"dynamics": "ar1"}, uncertain=False, engine="default_rate"),
        Candidate(AR1, {"dynamics": "ar1"}, engine="default_rate"),
        Candidate("default_rate, AR(1), U, Student-t", {"dynamics": "ar1"}, True, "student_t", engine="default_rate"),
        Candidate("default_rate, preset", PRESET, engine="default_rate"),
    ]


def as_specified(study: Study) -> PortfolioView:
    """The equations of `portfolio_view`, or else those of `default_rate`."""
    if study.portfolio_view:
        return study.portfolio_view
    if not study.default_rate:
        raise StudyError(f"{study.name} needs a portfolio_view or a default_rate section. Add one.")
    segments = {
        name: {"rate": plan.source.rate, "regressors": plan.main.regressors, "seasonal": plan.main.seasonal}
        for name, plan in study.default_rate.plans().items()
    }
    return PortfolioView.model_validate({"segments": segments})


def section_for(candidate: Candidate, given: PortfolioView, study: Study) -> PortfolioView | DefaultRate:
    keys, segments = dict(candidate.keys), {}
    preset = keys.pop("preset", None)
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
    kind = DefaultRate if candidate.engine == "default_rate" else PortfolioView
    section = kind.model_validate({"segments": segments, "sample": given.sample, "preset": preset})
    variables = study.macro.variables if study.macro else []
    return with_preset(section, study.frequency.per_year, variables, study.series) if preset else section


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


def forecasts_of(
    study: Study, dataset: Dataset, given: PortfolioView, options: argparse.Namespace
) -> Iterator[pd.DataFrame]:
    if not study.backtest:
        raise StudyError(f"{study.name} needs a backtest section. Add one.")
    section = study.backtest.model_copy(update={"draws": options.draws})
    credit_data = {column for own in given.segments.values() for column in dataset.columns_behind(own.rate)}
    tried = candidates(study.frequency.per_year, section.horizon)
    tried = [one for one in tried if options.all or one.name in (PLAIN, SAFEGUARDS, AR1) or one.keys == PRESET]
    engine_wanted = options.engine if study.portfolio_view else "default_rate"
    tried = [one for one in tried if engine_wanted in (None, one.engine)]
    models: dict[str, Remembered] = {}
    # Candidates that draw alike share one back-test, and so each origin's macro refit.
    for uncertain, residuals in dict.fromkeys((one.uncertain, one.residuals) for one in tried):
        engines = {}
        for one in (one for one in tried if (one.uncertain, one.residuals) == (uncertain, residuals)):
            own = section_for(one, given, study)
            engine = Remembered(load_backtestable(one.engine, own, {}, dataset))
            engines[one.name] = models.setdefault(repr(own), engine)
        randomness = Randomness(parameter_uncertainty=uncertain, residuals=residuals)
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            tables = backtest(section, engines, study.macro, dataset, credit_data, randomness)
        yield tables["backtest/forecasts"].dropna(subset="crps").assign(study=study.name)


def sections_to_test(study: Study, dataset: Dataset, short: int | None) -> list[PortfolioView]:
    """With `short`, each segment alone, from so many periods before the first origin."""
    given = as_specified(study)
    if not (short and study.backtest):
        return [given]
    first = origins_of(study.backtest, study.frequency, dataset.window)[0]
    sample = Sample(start=study.frequency.label(first + 1 - short))
    return [
        given.model_copy(update={"segments": {name: own}, "sample": sample}) for name, own in given.segments.items()
    ]


def score_table(forecasts: pd.DataFrame, horizon: int) -> str:
    forecasts = forecasts.assign(covered=forecasts["observed"].between(forecasts["q5"], forecasts["q95"]))
    models = dict(list(forecasts.groupby(["engine", "model"])))
    walk = next(rows for (_, model), rows in models.items() if model == "random_walk")
    in_recession = walk.query("in_recession")["origin"].nunique()
    lines = [
        f"{forecasts['study'].iloc[0]}: {len(walk)} forecasts from {walk['origin'].nunique()} origins, {in_recession} "
        f"with a recession. Random walk: {walk['covered'].mean():.1%}, {walk['crps'].mean():.5f}.\n",
        "| settings | covers | in recessions | CRPS | against no macro | against G with error correction, or AR(1) |",
        "|---|---|---|---|---|---|",
    ]
    for candidate in (one for one in candidates(1, 1) if (one.name, "fitted") in models):
        fitted, bare = models[candidate.name, "fitted"], models[candidate.name, "no_macro"]
        safeguarded = models[AR1 if candidate.engine == "default_rate" else SAFEGUARDS, "fitted"]
        lines.append(
            f"| {candidate.name} | {fitted['covered'].mean():.1%} "
            f"| {fitted.query('in_recession')['covered'].mean():.1%} | {fitted['crps'].mean():.5f} "
            f"| {_difference(fitted, bare, horizon)} | {_difference(fitted, safeguarded, horizon)} |"
        )
    return "\n".join(lines)


def _difference(fitted: pd.DataFrame, rival: pd.DataFrame, horizon: int) -> str:
    """In percent of the rival's CRPS, with the back-test's own standard error."""
    ours, theirs = (rows.groupby("origin")["crps"].sum() for rows in (fitted, rival))
    origins = np.array(ordinals_of(ours.index))
    overlapping = np.abs(np.subtract.outer(origins, origins)) < horizon
    gaps = ((ours - theirs) / theirs.mean()).to_numpy()[None]
    (mean,), (error,) = mean_and_error(gaps, np.ones_like(gaps), overlapping)
    return f"{mean:+.0%} ± {error:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="+", type=Path, metavar="STUDY")
    parser.add_argument("--all", action="store_true", help="try every setting, and not only the preset and its rivals")
    parser.add_argument("--short", type=int, metavar="N", help="each segment alone, with N periods at the first origin")
    parser.add_argument("--draws", type=int, default=10_000, help="paths from each origin")
    parser.add_argument("--engine", choices=["portfolio_view", "default_rate"], help="try only this engine's settings")
    parser.add_argument("--forecasts", type=Path, help="also write every scored forecast to this Parquet file")
    options, forecasts = parser.parse_args(), []
    try:
        for study, dataset in map(study_and_data, options.studies):
            sections = sections_to_test(study, dataset, options.short)
            parts = [part for given in sections for part in forecasts_of(study, dataset, given, options)]
            forecasts.append(pd.concat(parts, ignore_index=True))
            print(score_table(forecasts[-1], study.backtest.horizon), end="\n\n", flush=True)
    except StudyError as error:
        raise SystemExit(str(error)) from None
    if options.forecasts:
        pd.concat(forecasts, ignore_index=True).to_parquet(options.forecasts)


if __name__ == "__main__":
    main()
