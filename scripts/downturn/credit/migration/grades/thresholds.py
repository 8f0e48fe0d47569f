"""The PDs that part the grades, for one year or for all years together."""

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.migration.grades.evolution import STRATEGIES, evolved_cuts
from downturn.credit.migration.grades.exact import exact_cuts
from downturn.credit.migration.grades.problem import Problem
from downturn.errors import StudyError
from downturn.study.migration_firms import Buckets

METHOD_COLUMNS = ["period", "method", "chosen", "squared_error", "excess", "feasible", "generations"]


def fit_thresholds(
    pds: Floats, exposures: Floats, grades: int, settings: Buckets, period: str, compare: bool
) -> tuple[Floats, list[tuple[object, ...]]]:
    """The thresholds of the chosen method, and a row of `METHOD_COLUMNS` for each method that was run."""
    when = "all years together" if period == "all" else period
    if not exposures.any():
        raise StudyError(f"the firms have no exposure in {when}. Correct `firms.exposure`, or leave it out.")
    problem = Problem.of(pds, exposures, grades, settings.min_share, settings.max_share)
    optimum = exact_cuts(problem)
    if optimum is None:
        raise StudyError(f"the bucket limits are infeasible in {when}: {_why_infeasible(problem, settings)}")
    found = {"exact": (optimum, 0)}
    for strategy in STRATEGIES:
        if compare or strategy == settings.method:
            found[strategy] = evolved_cuts(problem, strategy, settings.evolution)
    if problem.violation(found[settings.method][0]):
        raise StudyError(
            f"{settings.method} found no buckets within the limits in {when}, though some exist. Raise "
            "`evolution.generations` and `evolution.population`, or use `method: exact`."
        )
    least = float(problem.error(optimum))
    rows: list[tuple[object, ...]] = []
    for method, (cuts, generations) in found.items():
        error, feasible = float(problem.error(cuts)), not problem.violation(cuts)
        excess = error / least - 1 if least else np.nan
        rows.append((period, method, method == settings.method, error, excess, feasible, generations))
    return problem.thresholds(found[settings.method][0]), rows


def _why_infeasible(problem: Problem, settings: Buckets) -> str:
    firms, grades = int(problem.firms[-1]), problem.grades
    if firms < grades * problem.fewest_firms:
        return (
            f"{firms} scored firms cannot fill {grades} grades with at least {problem.fewest_firms} each. "
            "Use fewer grades, lower `min_share`, or move `sample` past the thin years."
        )
    ties, shares = np.diff(problem.firms), np.diff(problem.exposure) / problem.exposure[-1]
    heaviest, largest = int(shares.argmax()), int(ties.argmax())
    if shares[heaviest] > problem.max_share and ties[heaviest] == 1:
        return f"one firm holds {shares[heaviest]:.1%} of the exposure. Raise `max_share` above that."
    if shares[heaviest] > problem.max_share:
        return (
            f"{ties[heaviest]:,.0f} firms with {shares[heaviest]:.1%} of the exposure are tied at a PD of "
            f"{problem.levels[heaviest]:.4g}, and equal PDs stay in one bucket. Raise `max_share`, or "
            f"{_fewer_ties(problem, heaviest, settings)}."
        )
    if len(ties) < grades:
        return (
            f"there are only {len(ties)} different PDs for {grades} grades, and ties stay together. Use fewer grades."
        )
    tied = (
        f" {ties[largest]:,.0f} firms are tied at a PD of {problem.levels[largest]:.4g}, and stay in one bucket."
        if ties[largest] > 1
        else ""
    )
    return (
        f"no {grades} buckets each hold at least {problem.min_share:.4g} of the {firms:,} firms and at most "
        f"{problem.max_share:.4g} of the exposure.{tied} Lower `min_share` or raise `max_share`."
    )


def _fewer_ties(problem: Problem, level: int, settings: Buckets) -> str:
    if problem.levels[level] == settings.floor:
        return "lower `floor` or calibrate the score"
    if settings.winsorise and level in (0, len(problem.levels) - 1):
        return "widen `winsorise`, which ties the PDs at either end"
    return "give PDs with more digits"
