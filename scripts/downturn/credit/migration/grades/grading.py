"""Grading every scored firm-year of the sample."""

import numpy as np
import pandas as pd

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency, Window
from downturn.credit.migration.grades.final_pds import final_pds
from downturn.credit.migration.grades.thresholds import METHOD_COLUMNS, fit_thresholds
from downturn.credit.migration.sample_years import inside, years_of
from downturn.errors import StudyError, blame
from downturn.study.migration_firms import Buckets


def grade_firms(
    scores: pd.DataFrame, grades: list[str], settings: Buckets, calibrate: bool, sample: Window
) -> dict[str, pd.DataFrame]:
    firms, calibration = final_pds(_in_sample(scores, sample), settings, calibrate)
    years = firms.groupby("period").indices
    with blame("migration.buckets"):
        thresholds, methods = _thresholds(firms, years, len(grades), settings)
    grade, buckets = np.zeros(len(firms), dtype=int), []
    for period, rows in years.items():
        year = firms.iloc[rows]
        grade[rows] = np.searchsorted(thresholds[period], year["pd"], side="left")
        fixed = bool(settings.master_scale) or settings.thresholds == "point_in_time"
        ends = (0, 1) if fixed else (year["pd"].min(), year["pd"].max())
        edges = np.concatenate([ends[:1], thresholds[period], ends[1:]])
        buckets.append(pd.DataFrame({"period": period, "grade": grades} | _buckets(year, grade[rows], edges)))
    yearly = firms.groupby("period", as_index=False).agg(
        firms=("pd", "size"),
        raised=("raised", "sum"),
        lowered=("lowered", "sum"),
        floored=("floored", "sum"),
        mean_pd=("pd", "mean"),
        default_rate=("defaults_next_period", "mean"),
    )
    return {
        "migration/calibration": calibration,
        "migration/yearly_pds": yearly,
        "migration/firm_grades": firms[["firm", "period", "pd"]].assign(grade=np.array(grades)[grade]),
        "migration/buckets": pd.concat(buckets, ignore_index=True),
        "migration/bucket_methods": pd.DataFrame(methods, columns=METHOD_COLUMNS),
    }


def _in_sample(scores: pd.DataFrame, sample: Window) -> pd.DataFrame:
    """The year before the sample is graded too: the first transitions start from it."""
    year, scored = years_of(scores["period"]), scores["log_odds"].notna().to_numpy()
    kept = scored & (year >= sample.start - 1) & (year <= sample.end)
    if not kept.any():
        raise StudyError(
            f"migration.firms: firms are scored in {Frequency.ANNUAL.describe(np.unique(year[scored]))}, and none of "
            "these years lies wholly in the sample. Widen `sample`."
        )
    fitted = inside(Window(excluded=sample.excluded), year + 1)
    return scores.assign(fitted=fitted)[kept].reset_index(drop=True)


def _thresholds(
    firms: pd.DataFrame, years: dict[str, np.ndarray], grades: int, settings: Buckets
) -> tuple[dict[str, Floats], list[tuple[object, ...]]]:
    if settings.master_scale:
        return dict.fromkeys(years, np.array(settings.master_scale)), []
    pds, exposures = firms["pd"].to_numpy(), firms["exposure"].to_numpy()
    if settings.thresholds == "point_in_time":
        fixed, methods = fit_thresholds(pds, exposures, grades, settings, "all", settings.compare != "none")
        return dict.fromkeys(years, fixed), methods
    thresholds, methods = {}, []
    for period, rows in years.items():
        compare = settings.compare == "every_year" or (settings.compare == "last_year" and period == max(years))
        thresholds[period], tried = fit_thresholds(pds[rows], exposures[rows], grades, settings, period, compare)
        methods += tried
    return thresholds, methods


def _buckets(year: pd.DataFrame, grade: np.ndarray, edges: Floats) -> dict[str, Floats]:
    def total(values: np.ndarray) -> Floats:
        return np.bincount(grade, values, minlength=len(edges) - 1).astype(float)

    def ratio(above: Floats, below: Floats) -> Floats:
        return above / np.where(below > 0, below, np.nan)

    pds, exposures, defaults = (year[column].to_numpy() for column in ("pd", "exposure", "defaults_next_period"))
    firms = total(np.ones(len(year)))
    pooled = np.clip(ratio(total(pds), firms), np.maximum(edges[:-1], pds.min()), edges[1:])
    return {
        "lower": edges[:-1],
        "upper": edges[1:],
        "pooled_pd": pooled,
        "firms": firms.astype(int),
        "squared_error": total((pds - pooled[grade]) ** 2),
        "firm_share": firms / len(year),
        "exposure_share": ratio(total(exposures), exposures.sum()),
        "default_rate": ratio(total(defaults == 1), total(np.isfinite(defaults))),
    }
