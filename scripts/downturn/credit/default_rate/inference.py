"""Intervals, tests and pseudo-R², which take further fits. Back-test refits do without them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from downturn.credit.default_rate.estimate import Z_95, Estimate, rho_of
from downturn.credit.default_rate.fitting import fit_jointly, fit_segment
from downturn.credit.default_rate.model import Model
from downturn.credit.default_rate.observations import Counts, Observations
from downturn.errors import WarningKind, listing, warn
from downturn.stats.optimiser import NotConverged
from downturn.study.default_rate import JOINT

PSEUDO_R2 = ("r2_estrella", "r2_cragg_uhler_1", "r2_cragg_uhler_2", "r2_veall_zimmermann")
_TEST = ("null_log_likelihood", "lr_statistic", "lr_df", "lr_p_value", *PSEUDO_R2)


def intervals(fit: Estimate, position: int) -> Iterator[tuple[float, float]]:
    """95% intervals in the order of the segment's terms: Wald, except for rho's profile; phi's on the atanh scale."""
    segment = fit.segments[position]
    for term, estimate, error in zip(segment.terms, segment.coefficients, segment.std_errors, strict=True):
        if term == "rho":
            lower, upper = fit.deviation_interval(position)
            yield rho_of(lower), rho_of(upper)
        elif term == "phi":
            reach = Z_95 * error / (1 - estimate**2)
            yield np.tanh(np.arctanh(estimate) - reach), np.tanh(np.arctanh(estimate) + reach)
        else:
            yield estimate - Z_95 * error, estimate + Z_95 * error


def with_intervals(coefficients: pd.DataFrame, model: Model) -> pd.DataFrame:
    ends = np.array([ends for _, fit, position in model.members() for ends in intervals(fit, position)])
    table = coefficients.assign(lower=ends[:, 0], upper=ends[:, 1])
    estimated = [name for name, fit, _ in model.members() if fit.method != "given"]
    unfound = table[(table["term"] == "rho") & table["segment"].isin(estimated) & np.isnan(ends).any(axis=1)]
    if len(unfound):
        warn(
            WarningKind.ESTIMATION,
            f"The profile likelihood of rho was not computed for {listing(unfound['segment'])}; an end is missing.",
        )
    return table


def pseudo_r_squared(fitted: float, null: float, observations: int, counts: bool = True) -> dict[str, float]:
    """Equations 22-25 of Jakubík's Czech paper, from the two log-likelihoods.

    Three of them need a likelihood that cannot exceed one, which the density of a rate does not give.
    """
    ratio = 2 * (fitted - null)
    cragg_uhler = float(-np.expm1(-ratio / observations))
    if not counts:
        return dict.fromkeys(PSEUDO_R2, np.nan) | {"r2_cragg_uhler_1": cragg_uhler}
    return {
        "r2_estrella": 1 - (fitted / null) ** (-2 * null / observations),
        "r2_cragg_uhler_1": cragg_uhler,
        "r2_cragg_uhler_2": cragg_uhler / float(-np.expm1(2 * null / observations)),
        "r2_veall_zimmermann": ratio / (ratio + observations) * (2 * null - observations) / (2 * null),
    }


def likelihood_columns(fit: Estimate) -> dict[str, float]:
    return {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}


def _test_columns(name: str, fit: Estimate, factors: str) -> dict[str, float]:
    """The likelihood-ratio test that every coefficient but the constant is zero."""
    restrictions = sum(len(segment.slopes) - 1 for segment in fit.segments)
    if fit.method == "given" or fit.in_two_steps or not restrictions:
        return {}
    bare = [s.data.keeping(("const",)) for s in fit.segments if isinstance(s.data, Observations)]
    dynamic = [segment.phi is not None for segment in fit.segments]
    try:
        null = fit_jointly(bare, dynamic, factors == "common") if name == JOINT else fit_segment(bare[0], dynamic[0])
    except NotConverged:
        warn(
            WarningKind.ESTIMATION,
            f"Without regressors the {name} fit does not converge, so it has no likelihood-ratio test or pseudo-R².",
        )
        return {}
    statistic = 2 * (fit.log_likelihood - null.log_likelihood)
    counts = all(isinstance(data, Counts) for data in bare)
    return {
        "null_log_likelihood": null.log_likelihood,
        "lr_statistic": statistic,
        "lr_p_value": special.chdtrc(restrictions, max(statistic, 0)),
        **pseudo_r_squared(fit.log_likelihood, null.log_likelihood, fit.observations, counts),
        "lr_df": restrictions,
    }


def with_tests(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The fit table with all that rests on the likelihood; for a joint fit, in a row of its own."""
    fits = {JOINT if model.section.is_joint or len(names) > 1 else names[0]: fit for names, fit in model.fits.items()}
    if JOINT in fits:
        table = pd.concat([table, pd.DataFrame([_joint_row(table, fits[JOINT])])], ignore_index=True)
    rows = [
        {"segment": name, **likelihood_columns(fit), **_test_columns(name, fit, model.section.factors)}
        for name, fit in fits.items()
    ]
    tests = pd.DataFrame(rows, columns=["segment", "log_likelihood", "aic", "bic", *_TEST])
    return table.merge(tests, how="left", on="segment").fillna({"lr_df": 0}).astype({"lr_df": int})


def _joint_row(segments: pd.DataFrame, fit: Estimate) -> dict[str, object]:
    shared = ("specification", "method", "factors", "link", "dynamics")
    return {
        "segment": JOINT,
        **{column: ", ".join(segments[column].unique()) for column in shared},
        "first_period": segments["first_period"].min(),
        "last_period": segments["last_period"].max(),
        "observations": fit.observations,
        "parameters": fit.parameters,
        "boundary": segments["boundary"].any(),
    }
