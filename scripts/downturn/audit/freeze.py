"""A build's fitted models as sections of a study, which then applies them in place of a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from downturn.audit.folder import SUFFIX, Folder, read_rows
from downturn.audit.frozen_keys import Keys, pairs_of, terms_of
from downturn.audit.frozen_segments import frozen_default_rate, frozen_portfolio_view
from downturn.base.periods import parse_period
from downturn.base.tables.schema import Tables
from downturn.errors import StudyError
from downturn.study.default_rate import DefaultRate
from downturn.study.given import term_of
from downturn.study.loader import load_study
from downturn.study.macro import Macro
from downturn.study.migration import Migration
from downturn.study.migration_cycle import GIVEN_KEYS, MigrationCycle
from downturn.study.portfolio_view import PortfolioView

_STALE = "Run the study again, and then freeze it."


def frozen_sections(folder: Folder) -> dict[str, Keys]:
    jobs = {name: record["settings"] for name, record in folder.jobs.items()}
    settings = [own.get("study", own) for own in jobs.values()]
    simulations = [own["simulation"] for own in settings if own.get("simulation")]
    # Without a simulation, it is not known whether the sampling covariances will be wanted.
    uncertain = not simulations or any(own["parameter_uncertainty"] for own in simulations)
    frozen: dict[str, Keys] = {}
    if "macro" in jobs:
        frozen["macro"] = _macro(Macro(**jobs["macro"]["macro"]), _tables(folder, "macro"), uncertain)
    if "default_rate" in jobs:
        rates = DefaultRate(**jobs["default_rate"]["default_rate"])
        frozen["default_rate"] = frozen_default_rate(rates, _tables(folder, "default_rate"), uncertain)
    if "portfolio_view" in jobs:
        ratios = PortfolioView(**jobs["portfolio_view"]["portfolio_view"])
        frozen["portfolio_view"] = frozen_portfolio_view(ratios, _tables(folder, "portfolio_view"), uncertain)
    if "migration_cycle" in jobs and len((tables := _tables(folder, "migration_cycle"))["migration/coefficients"]):
        cycle = MigrationCycle(**jobs["migration_cycle"]["migration"])
        frozen["migration"] = _migration_data(folder, settings) | _cycle(cycle, tables, uncertain)
    if not frozen:
        raise StudyError(f"{folder.path} holds no fitted model. Run a study with `macro` or an engine first.")
    return frozen


def _tables(folder: Folder, job: str) -> Tables:
    """Only what one run of the job wrote, and no one has edited since."""
    manifest = folder.manifest_of(folder.jobs[job])
    names = [name for name, record in folder.records.items() if record["job"] == job]
    for output in manifest["outputs"] if manifest else ():
        if damage := folder.damage(output):
            raise StudyError(f"{folder.path / output} is {damage}. {_STALE}")
    if len({folder.records[name]["key"] for name in names}) > 1:
        raise StudyError(f"the {job} tables of {folder.path} come from different runs. {_STALE}")
    return {name: read_rows(folder.path / f"{name}{SUFFIX}").to_pandas() for name in names}


def _macro(section: Macro, tables: Tables, uncertain: bool) -> Keys:
    summary, coefficients = tables["macro/summary"].iloc[0], tables["macro/coefficients"]
    kept = ("seasonal", "dummies", "deterministic", "holdout", "response_horizon", "trend_start")
    keys: Keys = {"model": section.model, "variables": section.variables}
    keys |= section.model_dump(include=set(kept), exclude_defaults=True)
    if section.model == "arima":
        orders = tables["macro/equations"].set_index("variable")[["differences", "seasonal_differences"]]
        keys["orders"] = orders.to_dict("index")
    else:
        keys["lags"] = int(summary["lags"])
    trend = tables["macro/deterministic"].query("term == 'trend'")
    if len(trend):
        frequency, period = parse_period(trend["period"].iloc[0])
        keys["trend_start"] = frequency.label(period + 1 - round(trend["value"].iloc[0]))
    if section.model == "vecm":
        vectors = tables["macro/cointegrating_vectors"].groupby("relation")
        keys |= {"rank": int(summary["rank"]), "relations": {name: terms_of(rows) for name, rows in vectors}}
    keys["coefficients"] = {
        name: terms_of(coefficients[coefficients["variable"] == name]) for name in section.variables
    }
    keys["covariance"] = pairs_of(tables["macro/covariance"], "variable", "other", "covariance")
    if uncertain:
        table = tables["macro/coefficient_covariance"]
        wanted = section.variables if section.model == "arima" else section.variables[:1]
        by_variable = {
            name: pairs_of(table[table["variable"] == name], "term", "other", "covariance") for name in wanted
        }
        keys["coefficient_covariance"] = {name: pairs for name, pairs in by_variable.items() if pairs}
    return {key: value for key, value in keys.items() if value != {}}


def _migration_data(folder: Folder, settings: list[Mapping[str, Any]]) -> Keys:
    """The section's keys on ratings and matrices. Its own jobs each hold only a part of them."""
    whole = next((own["migration"] for own in settings if "simulation" in own and own.get("migration")), None)
    study_file = folder.study_file()
    section = Migration.model_validate(whole) if whole else load_study(study_file).migration if study_file else None
    if section is None:
        raise StudyError(f"{folder.path} does not record the whole `migration` section. Run all its stages first.")
    return section.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude=set(MigrationCycle.model_fields)
    )


def _cycle(section: MigrationCycle, tables: Tables, uncertain: bool) -> Keys:
    keys = section.model_dump(exclude_defaults=True, exclude={"regressors", "search", *GIVEN_KEYS})
    fit, coefficients = tables["migration/cycle_fit"].set_index("group"), tables["migration/coefficients"]
    pairs = tables["migration/residual_correlation"]
    products = fit["sigma"][pairs["group"]].to_numpy() * fit["sigma"][pairs["other"]].to_numpy()
    # A group with too few years has no equation, and never shifts.
    still = [] if section.shifts == "single_factor" else [group for group in section.groups if group not in fit.index]
    keys["regressors"] = list(tables["migration/cycle_regressors"]["term"]) or None
    keys["coefficients"] = {name: terms_of(rows) for name, rows in coefficients.groupby("group", sort=False)}
    keys["coefficients"] |= {group: {"const": 0} for group in still}
    keys["signs"] = {term: sign for term, sign in section.signs.items() if term in set(coefficients["term"])}
    keys["covariance"] = pairs_of(pairs.assign(value=pairs["correlation"] * products), "group", "other", "value")
    for name in keys["coefficients"]:
        keys["covariance"].setdefault(name, {}).setdefault(name, 0)
    if section.dynamics == "ar1":
        measured = np.clip(fit["residual_autocorrelation"].fillna(0), 0, 1).to_dict()
        keys["persistence"] = section.persistence or measured | dict.fromkeys(still, 0)
    if section.shifts == "single_factor":
        keys["sensitivities"] = tables["migration/sensitivities"].set_index("group")["sensitivity"].to_dict()
    if uncertain:
        table = tables["migration/coefficient_covariance"]
        table = table.assign(
            one=list(map(term_of, table["group"], table["term"])),
            other=list(map(term_of, table["other_group"], table["other_term"])),
        )
        keys["coefficient_covariance"] = pairs_of(table, "one", "other", "covariance")
        freedom = int(fit["observations"].min()) - coefficients["term"].nunique()
        keys["degrees_of_freedom"] = section.degrees_of_freedom if section.coefficients else freedom
    return {key: value for key, value in keys.items() if value not in ({}, None)}
