"""What each engine's results are compared with: its other specifications, and its segments' own past."""

import warnings

from downturn.analysis.stress.model_risk import Specifications
from downturn.analysis.stress.worst_stretch import WorstStretches
from downturn.banks.projection import Projection
from downturn.credit.engine import Setting
from downturn.economy.sampler import Sampler
from downturn.errors import StudyError, StudyWarning
from downturn.pipeline.settings.simulation import ModelSettings
from downturn.pipeline.stages.engines import engine_named, sections, simulator_under, variants_of
from downturn.pipeline.task import Task
from downturn.study.engines import ENGINES
from downturn.study.simulation import Randomness


def load_specifications(task: Task, setting: Setting) -> dict[str, Specifications]:
    found = {}
    for engine, section in sections(task):
        variants, compared, problems = variants_of(engine, section, task.tables, setting), {}, {}
        for variant in (variant for variant in variants if not variant.weight):
            try:
                with warnings.catch_warnings(action="ignore", category=StudyWarning):
                    simulator = simulator_under(engine, section, variant, task.tables, setting)
                    Sampler(setting, (), Randomness()).require(engine, simulator.regressors)
                compared[variant.name] = simulator
            except StudyError as error:
                problems[variant.name] = str(error).splitlines()[0].removeprefix(f"{engine}: ")
        found[engine] = Specifications(variants, compared, problems)
    return found


def load_stretches(task: Task, engine: str, projection: Projection, setting: Setting) -> WorstStretches | None:
    """From all the history there is, before the sample too. Grades have none of their own."""
    if ENGINES[engine].rated:
        return None
    section = task.read(ModelSettings).engines[engine]
    backtestable = getattr(engine_named(engine), "backtestable", None)
    histories = backtestable(section, task.tables, setting.dataset).observed() if backtestable else {}
    return WorstStretches(projection, {**projection.simulator.observed, **histories}, setting)
