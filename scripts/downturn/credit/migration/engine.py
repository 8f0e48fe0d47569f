"""Rating migration as the stress and back-test stages meet it."""

from typing import TYPE_CHECKING

import numpy as np

from downturn.base.arrays import Floats
from downturn.base.tables.schema import Tables
from downturn.credit.engine import Backtestable, Setting
from downturn.credit.migration.cycle.history import average_matrix
from downturn.credit.migration.cycle.links import LOG_LOGISTIC
from downturn.credit.migration.cycle.model import CycleModel
from downturn.credit.migration.simulator import MigrationSimulator
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.migration import Migration

if TYPE_CHECKING:
    from downturn.data.series.dataset import Dataset


def simulator(section: Migration, tables: Tables, setting: Setting) -> MigrationSimulator:
    frequency = setting.dataset.frequency
    if "total" in section.grades:
        raise StudyError("migration.grades: results use 'total' for all grades together. Rename that grade.")
    cycle = CycleModel.from_tables(section, section.states, tables, frequency.per_year)
    cycle.check_horizon(setting.horizon, "simulation.horizon")
    _warn_of_missing_risk(section, cycle, tables, setting)
    if section.link == LOG_LOGISTIC:
        _warn_of_jumps_to_default(section.grades[0], cycle)
    long_run_matrix = average_matrix(tables, section.states)
    if section.link != LOG_LOGISTIC:
        _warn_of_riskless_grades(section.grades, long_run_matrix[:, -1], tables)
    jump_off = setting.macro.jump_off
    return MigrationSimulator(section.states, cycle, long_run_matrix, frequency, jump_off, section.pd_floor)


def backtestable(section: Migration, tables: Tables, dataset: "Dataset") -> Backtestable:
    from downturn.credit.migration.cycle.backtest import DowngradeBacktest, SegmentBacktest

    return (SegmentBacktest if section.matrix else DowngradeBacktest)(section, tables, dataset.frequency)


def _warn_of_missing_risk(section: Migration, cycle: CycleModel, tables: Tables, setting: Setting) -> None:
    if still := [grade for grade, loadings in zip(section.grades, cycle.loadings, strict=True) if not loadings.any()]:
        remedy = "Add a `default_rate` segment to shift the matrix." if section.matrix else "Give more years of data."
        warn(
            WarningKind.STRESSED_LOSSES,
            f"migration: {listing(still)} have no credit cycle, so their risk is understated. {remedy}",
        )
    elif setting.macro.variables and not cycle.regressors:
        warn(
            WarningKind.STRESSED_LOSSES,
            "migration: the shifts have no regressors, so no scenario moves them. Give `regressors` or a `search`.",
        )
    # Beyond two standard errors of an autocorrelation under independence.
    fit = tables["migration/cycle_fit"]
    persistent = fit[fit["residual_autocorrelation"] > 2 / fit["observations"] ** 0.5]
    if len(persistent) and section.dynamics == "static":
        warn(
            WarningKind.NARROW_BANDS,
            f"migration: the residuals of {listing(persistent['group'])} persist from year to year but are simulated "
            "as independent, so losses over several years vary too little. Set `dynamics: ar1`.",
        )


def _warn_of_riskless_grades(grades: list[str], pds: Floats, tables: Tables) -> None:
    """Where no grade can default, the matrices have already said so."""
    riskless = [grade for grade, pd in zip(grades, pds, strict=True) if pd == 0 and pds.any()]
    held = ""
    if "migration/book_grades" in tables:
        exposures = tables["migration/book_grades"].groupby("grade")["exposure"].sum()
        riskless = [grade for grade in riskless if exposures.get(grade, 0) > 0]
        held = f", {exposures[riskless].sum() / (exposures.sum() or 1):.0%} of the book,"
    if riskless:
        warn(
            WarningKind.PD_LEVEL,
            f"migration: {listing(riskless)}{held} never defaulted in the data, and no shift fills an empty cell, so "
            "no scenario makes them default within a year. Set `migration.pd_floor`, such as Basel's 0.0005.",
        )


def _warn_of_jumps_to_default(best: str, cycle: CycleModel) -> None:
    deviations = np.linalg.norm(cycle.loadings @ cycle.residuals.root, axis=1)
    average, shifted = cycle.scores.shifted(np.outer([0, 1], deviations))[:, 0, -1]
    warn(
        WarningKind.PD_LEVEL,
        "migration: under the `log_logistic` link a positive shift sends even the best grades straight to default. "
        f"One residual standard deviation takes the PD of {best} from {average:.2%} to {shifted:.2%}. "
        "Use `probit` or `logit` for losses and capital.",
    )
