"""An estimated cycle as tables."""

from itertools import product

import numpy as np
import pandas as pd

from downturn.base.periods import Frequency
from downturn.credit.migration.cycle.centring import ShiftDistribution, centred
from downturn.credit.migration.cycle.default_fit import default_fit
from downturn.credit.migration.cycle.estimate import Cycle, MacroLink
from downturn.credit.migration.cycle.history import SegmentRates
from downturn.credit.migration.cycle.links import cumulated_from_worst
from downturn.credit.migration.cycle.regression import ShiftRegressions
from downturn.credit.migration.cycle.schemas import TABLES
from downturn.study.migration_cycle import FACTOR


def cycle_tables(cycle: Cycle) -> dict[str, pd.DataFrame]:
    """Every table of the cycle; those that do not apply are empty."""
    tables = {schema.name: pd.DataFrame(columns=schema.column_names) for schema in TABLES}
    years, fitted = Frequency.ANNUAL.labels(cycle.history.years), _fitted_shifts(cycle)
    used = np.where(fitted.notna(), cycle.shifts.values, np.nan)[:, cycle.group_of_grade]
    tables["migration/score_matrix"] = _score_matrix(cycle, _shift_distribution(cycle, fitted))
    tables["migration/links"] = pd.DataFrame(
        {
            "grade": cycle.states[:-1],
            "group": [cycle.groups[group] for group in cycle.group_of_grade],
            "link": cycle.scores.link,
            "scale": cycle.scores.log_logistic[:, 0],
            "shape": cycle.scores.log_logistic[:, 1],
        }
    )
    tables["migration/shifts"] = (
        pd.DataFrame(product(years, cycle.groups), columns=["period", "group"])
        .assign(
            shift=cycle.shifts.values.ravel(),
            centred_shift=cycle.centred_shifts.ravel(),
            fitted=fitted.to_numpy().ravel(),
            squared_error=cycle.shifts.squared_errors.ravel(),
            bounded=cycle.shifts.bounded.ravel(),
            estimated=fitted.notna().to_numpy().ravel(),
        )
        .dropna(subset="shift")
    )
    if factor := cycle.factor:
        tables["migration/factor"] = pd.DataFrame({"period": years, "factor": factor.factor}).dropna()
        tables["migration/sensitivities"] = pd.DataFrame(
            {"group": cycle.groups, "sensitivity": factor.sensitivities, "explained": factor.explained}
        )
    if isinstance(history := cycle.history, SegmentRates):
        tables["migration/cycle_rates"] = pd.DataFrame(
            {"period": years, "segment": history.name, "default_rate": history.rates}
        ).assign(long_run_rate=history.rates.mean())
    else:
        tables["migration/default_fit"] = default_fit(history, cycle.scores, used)
    if cycle.link:
        with np.errstate(divide="ignore", invalid="ignore"):
            tables |= _regression_tables(cycle.link.regressions) | _specification_tables(cycle.link)
    return tables


def _fitted_shifts(cycle: Cycle) -> pd.DataFrame:
    """Years by groups, NaN where the year did not enter the group's regression."""
    fitted = pd.DataFrame()
    if cycle.link:
        fitted = cycle.link.regressions.outcomes - cycle.link.regressions.residuals
        if cycle.by_factor and cycle.factor:
            by_group = np.outer(fitted[FACTOR], cycle.factor.sensitivities)
            fitted = pd.DataFrame(by_group, index=fitted.index, columns=cycle.groups)
    fitted = fitted.reindex(index=cycle.history.years, columns=cycle.groups).astype(float)
    return fitted.mask(np.isnan(cycle.shifts.identified))


def _shift_distribution(cycle: Cycle, fitted: pd.DataFrame) -> ShiftDistribution:
    """As the simulation draws shifts, over the sample's years. Those outside the regression count as they were."""
    equations = cycle.link.regressions.equations if cycle.link else {}
    if cycle.by_factor and cycle.factor and equations:
        sigmas = equations[FACTOR].sigma * np.abs(cycle.factor.sensitivities)
    else:
        sigmas = np.array([equations[group].sigma if group in equations else 0.0 for group in cycle.groups])
    regressed = fitted.notna().to_numpy()
    if cycle.link and cycle.link.chosen_by == "given":
        # Centred on the data's shifts, or else the matrix would move so as to cancel a given constant.
        left = cycle.link.regressions.residuals.mean().fillna(0).to_numpy()
        fitted = fitted + left * (cycle.factor.sensitivities if cycle.by_factor and cycle.factor else 1)
    means = np.where(regressed.any(axis=0), np.where(regressed, fitted, cycle.centred_shifts), 0)
    # Without any year, as for a typed model on one matrix, its residuals alone stand for the cycle.
    means, deviations = (means, regressed * sigmas) if len(means) else (np.zeros((1, len(sigmas))), sigmas[None])
    return ShiftDistribution(means[:, cycle.group_of_grade], deviations[:, cycle.group_of_grade])


def _score_matrix(cycle: Cycle, shifts: ShiftDistribution) -> pd.DataFrame:
    scores = np.column_stack([np.full(len(cycle.average), np.inf), cycle.scores.scores])
    simulated = centred(cycle.scores, shifts)
    return pd.DataFrame(product(cycle.states[:-1], cycle.states), columns=["from", "to"]).assign(
        cumulative=cumulated_from_worst(cycle.average).ravel(),
        score=np.where(np.isinf(scores), np.nan, scores).ravel(),
        probability=cycle.average.ravel(),
        without_shift=simulated.shifted(np.zeros(len(cycle.average))).ravel(),
        cycle_mean=shifts.mean(simulated.shifted).ravel(),
    )


def _regression_tables(regressions: ShiftRegressions) -> dict[str, pd.DataFrame]:
    equations, residuals = regressions.equations, regressions.residuals
    coefficients = pd.DataFrame(product(equations, regressions.terms), columns=["group", "term"])
    others = coefficients.add_prefix("other_")
    return {
        "migration/coefficients": coefficients.assign(
            estimate=np.concatenate([equation.coefficients for equation in equations.values()]),
            std_error=np.concatenate([equation.std_errors for equation in equations.values()]),
            p_value=np.concatenate([equation.p_values for equation in equations.values()]),
        ),
        "migration/coefficient_covariance": coefficients.merge(others, how="cross").assign(
            covariance=regressions.covariance.ravel()
        ),
        "migration/cycle_fit": pd.DataFrame(_fit_row(regressions, name) for name in equations),
        "migration/cycle_residuals": pd.DataFrame(
            product(Frequency.ANNUAL.labels(residuals.index), equations), columns=["period", "group"]
        )
        .assign(residual=residuals.to_numpy().ravel())
        .dropna(),
        "migration/residual_correlation": pd.DataFrame(product(equations, repeat=2), columns=["group", "other"]).assign(
            correlation=regressions.correlation.ravel()
        ),
    }


def _fit_row(regressions: ShiftRegressions, name: str) -> dict[str, object]:
    equation, residuals = regressions.equations[name], regressions.residuals[name].dropna()
    year_before = residuals.set_axis(residuals.index + 1)
    return {
        "group": name,
        "observations": len(residuals),
        "first": Frequency.ANNUAL.label(residuals.index[0]) if len(residuals) else None,
        "last": Frequency.ANNUAL.label(residuals.index[-1]) if len(residuals) else None,
        "r_squared": equation.r_squared,
        "adjusted_r_squared": equation.adjusted_r_squared,
        "sigma": equation.sigma,
        "bic": equation.bic if equation.sigma else np.nan,
        "residual_autocorrelation": (residuals * year_before).sum() / (residuals**2).sum(),
    }


def _specification_tables(link: MacroLink) -> dict[str, pd.DataFrame]:
    rows = [(term, link.chosen_by, *ends) for term, ends in link.ranges.items()]
    tables = {"migration/cycle_regressors": pd.DataFrame(rows, columns=["term", "chosen_by", "lowest", "highest"])}
    if link.search is not None:
        tables["migration/cycle_search"] = link.search.drop(columns="terms")
    return tables
