"""Mistakes that lie between sections: names, files and periods that refer to nothing."""

from collections.abc import Iterator
from pathlib import Path

from downturn.base.periods import period_range
from downturn.base.tables.files import raw_file
from downturn.errors import StudyError, suggestion
from downturn.study.engines import ENGINES
from downturn.study.expressions import Column, Name, parse_expression, walk
from downturn.study.model import Study
from downturn.study.portfolio_checks import portfolio_mistakes
from downturn.study.scenarios import BASELINE, Scenario
from downturn.study.simulation import Simulation

Mistakes = Iterator[tuple[str, str]]


def broken_references(study: Study, folder: Path) -> Mistakes:
    """Each mistake as its dotted key and the advice."""
    yield from _missing_files(study, folder)
    yield from _unknown_names(study)
    yield from _bad_periods(study)
    yield from _unmodelled_exposures(study)
    yield from _incomplete_lists(study)
    for name, scenario in study.scenarios.items():
        yield from ((f"scenarios.{name}{key}", advice) for key, advice in _scenario_mistakes(study, name, scenario))
    if not (study.sources or study.series or study.engines):
        yield "sources", "the study has no data and no model. Add sources."
    if study.simulation and study.simulation.residuals == "bootstrap" and not study.macro:
        yield "simulation.residuals", "the bootstrap draws the macro model's periods. Add a macro section."
    if study.backtest and not study.engines:
        yield "backtest", f"there is no model to test. Add one of {', '.join(ENGINES)}."
    elif study.backtest and study.direct_rate and len(study.engines) == 1 and not study.direct_rate.projected():
        yield "backtest", "there is no model to test, since lists of rates forecast nothing. Remove this section."


def _incomplete_lists(study: Study) -> Mistakes:
    if study.direct_rate:
        horizon = (study.simulation or Simulation()).steps(study.frequency)
        for key, advice in study.direct_rate.list_mistakes(study.all_scenarios, horizon):
            yield f"direct_rate.{key}", advice


def _missing_files(study: Study, folder: Path) -> Mistakes:
    named = [(f"sources.{name}", source.path) for name, source in study.sources.items()]
    named += [(key, path) for key, section in study.sections() for path in getattr(section, "files", list)()]
    for key, spelling in named:
        path = raw_file(folder, spelling)
        if "\0" in spelling or not path.is_file():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggestion(path.name, [name for name in beside if name != path.name])
            advice = hint if hint.startswith("Did") else "Correct the path, which is relative to the study file."
            yield key, f"there is no file {spelling}. {advice}"


def _unknown_names(study: Study) -> Mistakes:
    expressions = {f"series.{name}": text for name, text in study.series.items()}
    for key, section in study.sections():
        expressions |= {f"{key}.{at}": text for at, text in getattr(section, "expressions", dict)().items()}
    for name in (*study.series, *study.sources):
        if not name.isidentifier():
            owner = "series" if name in study.series else "sources"
            yield f"{owner}.{name}", "expressions cannot spell this name. Use letters, digits and underscores."
    for key, text in expressions.items():
        for node in walk(parse_expression(text)):
            if isinstance(node, Column) and node.source not in study.sources:
                yield key, f"unknown source '{node.source}'. {suggestion(node.source, study.sources)}"
            elif isinstance(node, Name) and node.name in study.sources.keys() - study.series.keys():
                yield key, f"'{node.name}' is a source. Name one of its columns, as in {node.name}[\"column\"]."
            elif isinstance(node, Name) and node.name not in study.series:
                yield key, f"unknown series '{node.name}'. {suggestion(node.name, study.series)}"


def _bad_periods(study: Study) -> Mistakes:
    try:
        study.sample.window(study.frequency)
    except StudyError as error:
        yield "sample", str(error)
    ranges = [(f"scenarios.{name}.replay", s.replay) for name, s in study.scenarios.items() if s.replay]
    if study.backtest:
        ranges += [("backtest.origins", text) for text in study.backtest.origins]
        ranges += [("backtest.downturns", text) for text in study.backtest.downturns]
    for key, text in ranges:
        try:
            period_range(text, study.frequency)
        except StudyError as error:
            yield key, str(error)


def _unmodelled_exposures(study: Study) -> Mistakes:
    for key, section in study.segment_engines.items():
        for segment in section.segments:
            if segment == "total" or (segment == "all" and study.backtest):
                yield f"{key}.segments.{segment}", f"results use '{segment}' for all segments together. Rename it."
    if study.portfolio:
        yield from portfolio_mistakes(study, study.portfolio)
    if study.portfolio and study.portfolio.book and not study.migration:
        yield "portfolio.book", "only the migration engine uses a book. Add a migration section, or remove the book."


def _scenario_mistakes(study: Study, name: str, scenario: Scenario) -> Mistakes:
    if name == BASELINE:
        if scenario.kinds:
            yield "", "the baseline is always the macro model, unconditioned. Give this scenario another name."
        return
    has_own_lists = study.direct_rate and study.direct_rate.has_lists
    if not scenario.kinds and (has_own_lists or (study.portfolio and study.portfolio.varies_with(name))):
        return
    if not scenario.kinds:
        yield "", "it fixes nothing. Add continues, paths, deviations, shock, worst_residual, replay or reverse."
    if study.macro is None:
        yield "", "there is no macro model to condition, or to continue the scenario. Add a macro section."
        return
    for source in scenario.continues:
        if source not in study.sources:
            yield f".continues.{source}", f"unknown source '{source}'. {suggestion(source, study.sources)}"
    variables = study.macro.variables
    for key, shocked in (("shock", scenario.shock), ("worst_residual", scenario.worst_residual)):
        for variable in shocked:
            if variable not in variables:
                yield f".{key}.{variable}", f"'{variable}' is not a macro variable. {suggestion(variable, variables)}"
    if scenario.reverse:
        funded = study.funded_engines
        if not funded:
            yield ".reverse", "no engine has a book, so there is no capital ratio. Add a portfolio."
        elif scenario.reverse.engine not in funded and (scenario.reverse.engine or len(funded) > 1):
            yield ".reverse", f"say whose capital ratio is meant with `engine`: {' or '.join(funded)}."
