"""Scoring every firm-year, and the tables that say how well that went."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from downturn.base.arrays import Floats
from downturn.base.periods import Frequency
from downturn.credit.migration.scores.discrimination import ROC_POINTS, auc, hit_rates
from downturn.credit.migration.scores.firm_file import FirmFile
from downturn.credit.migration.scores.formulas import MODELS
from downturn.credit.migration.scores.inputs import FirmData
from downturn.errors import StudyError, WarningKind, blame, listing, warn

OWN_PD = "own_pd"
# Own PDs of exactly zero or one still need finite log-odds, to be smoothed and calibrated.
_NEAR_CERTAINTY = 1e-12


@dataclass(frozen=True)
class Scored:
    name: str
    log_odds: Floats
    pds: Floats
    reasons: np.ndarray

    def unscored(self) -> list[tuple[str, int]]:
        """The count of each reason, most frequent first."""
        counts = pd.Series(self.reasons[self.reasons != ""]).value_counts()
        return sorted(counts.items(), key=lambda item: (-item[1], item[0]))


def score_firms(data: FirmData) -> dict[str, pd.DataFrame]:
    settings, file = data.settings, data.yearly
    chosen = _published(data, settings.score) if settings.score else _own(file, settings.pd or "")
    _report_unscored(chosen, file)
    _warn_of_missing_years(file)
    flags = _default_flags(data)
    scores = pd.DataFrame(
        {
            "firm": file.ids,
            "period": file.period.astype(str),
            "log_odds": chosen.log_odds,
            "pd": chosen.pds,
            "reason": chosen.reasons,
            "exposure": _exposures(data, chosen),
            "defaults_next_period": flags,
        }
    )
    every = [chosen, *(_published(data, name) for name in dict.fromkeys(settings.compare) if name != chosen.name)]
    unscored = [(scored.name, *count) for scored in every for count in scored.unscored()]
    return {
        "migration/scores": scores.sort_values(["firm", "period"], ignore_index=True),
        "migration/score_summary": pd.DataFrame([_summary(scored, flags, scored is chosen) for scored in every]),
        "migration/unscored": pd.DataFrame(unscored, columns=["score", "reason", "firm_years"]),
        "migration/roc": _roc(every, flags),
    }


def _published(data: FirmData, name: str) -> Scored:
    log_odds, reasons = MODELS[name].apply(data.inputs(name))
    return Scored(name, log_odds, expit(log_odds), reasons)


def _own(file: FirmFile, formula: str) -> Scored:
    with blame("pd"):
        pds = file.formula(formula)
        if (outside := (pds < 0) | (pds > 1)).any():
            at = int(outside.argmax())
            raise StudyError(
                f"{file.row(at)}: the PD is {pds[at]:g}, outside 0 to 1. Correct it; for percentages, write "
                f"`pd: {formula} / 100`."
            )
    if (certain := pds == 1).any():
        warn(
            WarningKind.DATA,
            f"{file.row(int(certain.argmax()))}: the PD is 1, as in {certain.sum():,} rows in all, and they are graded "
            "as performing. If those firms are in default, remove the rows and use `defaults_next_period`.",
        )
    log_odds = logit(np.clip(pds, _NEAR_CERTAINTY, 1 - _NEAR_CERTAINTY))
    return Scored(OWN_PD, log_odds, pds, np.where(np.isnan(pds), "pd is missing", "").astype(object))


def _report_unscored(scored: Scored, file: FirmFile) -> None:
    counts = scored.unscored()
    total, reasons = sum(count for _, count in counts), listing((f"{why} ({count:,})" for why, count in counts), 5)
    if total == len(file):
        raise StudyError(f"no firm-year in {file.path} can be scored: {reasons}. Check the columns.")
    if total:
        warn(WarningKind.DATA, f"{total:,} of {len(file):,} firm-years in {file.path} have no score: {reasons}.")


def _warn_of_missing_years(file: FirmFile) -> None:
    if len(missing := np.setdiff1d(np.arange(file.period.min(), file.period.max()), file.period)):
        warn(
            WarningKind.DATA,
            f"{file.path} has no row for {Frequency.ANNUAL.describe(missing)}. Transitions into and out of those years "
            "are missing, or come from filled gaps alone. Add the rows, or exclude those years and the next.",
        )


def _default_flags(data: FirmData) -> Floats:
    file, column = data.yearly, data.settings.defaults_next_period
    if not column:
        return np.full(len(file), np.nan)
    with blame("defaults_next_period"):
        flags = file.flags(column)
        if not (flags == 1).any():
            raise StudyError(f"'{column}' marks no default. Remove the key, and the pooled PDs are used instead.")
        if not (flags == 0).any():
            raise StudyError(f"'{column}' marks no survivor. Write 0 where the firm does not default, not a blank.")
    if unknown := np.count_nonzero(np.isnan(flags) & (file.period < file.period.max())):
        warn(
            WarningKind.DATA,
            f"'{column}' is empty in {unknown:,} rows. They are left out of the AUC and the calibration.",
        )
    if survivors := np.count_nonzero(file.earlier(flags) == 1):
        warn(
            WarningKind.DATA,
            f"{survivors:,} rows of {file.path} follow a year with a default flag, and each starts a new history. "
            f"'{column}' should be 1 only in a firm's last year before default.",
        )
    return flags


def _exposures(data: FirmData, scored: Scored) -> Floats:
    file = data.yearly
    formula = data.settings.exposure or ("exposure" if file.has("exposure") else None)
    if not formula:
        return np.ones(len(file))
    with blame("exposure"):
        exposures = file.formula(formula)
        if (wrong := ~(exposures >= 0) & (scored.reasons == "")).any():
            raise StudyError(f"{file.row(int(wrong.argmax()))}: the exposure is missing or negative. Write 0 for none.")
    return exposures


def _by_outcome(scored: Scored, flags: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(scored.log_odds)
    return scored.log_odds[known & (flags == 1)], scored.log_odds[known & (flags == 0)]


def _summary(scored: Scored, flags: Floats, chosen: bool) -> dict[str, object]:
    defaulters, survivors = _by_outcome(scored, flags)
    area, std_error = auc(defaulters, survivors)
    if chosen and area < 0.5:
        warn(
            WarningKind.SUSPECT_INPUT,
            f"the AUC is {area:.2f}: firms with higher PDs default less often. Check the columns and their signs.",
        )
    observed = len(defaulters) + len(survivors)
    return {
        "score": scored.name,
        "chosen": chosen,
        "firm_years": len(flags),
        "scored": np.count_nonzero(scored.reasons == ""),
        "defaults": len(defaulters) if observed else np.nan,
        "auc": area,
        "auc_std_error": std_error,
        "mean_pd": pd.Series(scored.pds).mean(),
        "default_rate": len(defaulters) / observed if observed else np.nan,
    }


def _roc(every: list[Scored], flags: Floats) -> pd.DataFrame:
    outcomes = {scored.name: _by_outcome(scored, flags) for scored in every}
    rows = [
        (name, *point)
        for name, (defaulters, survivors) in outcomes.items()
        if len(defaulters) and len(survivors)
        for point in zip(ROC_POINTS, hit_rates(defaulters, survivors), strict=True)
    ]
    return pd.DataFrame(rows, columns=["score", "false_alarm_rate", "hit_rate"])
