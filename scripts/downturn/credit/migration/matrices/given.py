"""From given rows of fractions, percentages or counts to a tally."""

from dataclasses import replace

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.credit.migration.matrices.layouts import GivenRows
from downturn.credit.migration.matrices.scale import Scale
from downturn.credit.migration.matrices.tally import Tally
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.migration_matrices import MatrixFile

ROW_TOLERANCE = 0.02
_ROUNDING = 1e-9


def given_tally(rows: GivenRows, options: MatrixFile, scale: Scale) -> Tally:
    rows = replace(rows, cells=np.where(np.isnan(rows.cells), 0, rows.cells))
    _refuse_negatives(rows)
    origin = np.array([scale.state(label) for label in rows.origins], dtype=int)
    destination = np.array([scale.state(label) for label in rows.destinations], dtype=int)
    cells = rows.cells @ np.eye(scale.withdrawn + 1)[destination]
    _refuse_missing_grades(origin, destination, rows, scale)
    if cells[origin == scale.default, : scale.default].any():
        warn(
            WarningKind.DATA,
            f"issuers leave '{scale.states[-1]}' in the data. Default is absorbing here, so that row is not used.",
        )

    sums = cells.sum(axis=1)
    used = (origin < scale.default) & (sums > 0)
    if rows.issuers is not None:
        used &= rows.issuers != 0
    if not used.any():
        raise StudyError("every row of the matrix is empty. Check the file's columns.")
    unit = _unit(cells[used], None if rows.issuers is None else rows.issuers[used], options)
    if unit == "count":
        _warn_of_lost_counts(rows, sums, used)
        issuers = sums
    else:
        _check_sums(sums / (100 if unit == "percent" else 1), used, rows, options)
        issuers = _issuers(rows, used)
    counted = unit == "count" or rows.issuers is not None

    years, year = np.unique(np.zeros(len(origin), dtype=int) if rows.years is None else rows.years, return_inverse=True)
    totals = np.zeros((len(years), scale.default, scale.withdrawn + 1))
    np.add.at(totals, (year[used], origin[used]), cells[used] * (issuers[used] / sums[used])[:, None])
    moves, at_risk = totals[..., :-1], totals[..., :-1].sum(axis=-1)
    if not counted:
        _refuse_unweighted_notches(year[used] * scale.default + origin[used], np.flatnonzero(used), rows)
        moves, at_risk = moves / np.where(at_risk > 0, at_risk, 1)[..., None], (at_risk > 0).astype(float)
    withdrawn = totals[..., -1] if scale.withdrawn in destination else np.full_like(at_risk, np.nan)
    return Tally(years, moves, at_risk, withdrawn, counted=counted)


def _refuse_negatives(rows: GivenRows) -> None:
    for row, column in np.argwhere((rows.cells < 0) | np.isinf(rows.cells))[:1]:
        raise StudyError(
            f"row {rows.name(row)} has {rows.cells[row, column]:g} under {rows.destinations[column]}. "
            "Give transition probabilities or counts, which are finite and never negative."
        )


def _refuse_missing_grades(origin: Integers, destination: Integers, rows: GivenRows, scale: Scale) -> None:
    for what, states in (("row", origin), ("column", destination)):
        if missing := [name for grade, name in enumerate(scale.states[:-1]) if grade not in states]:
            raise StudyError(
                f"the matrix has no {what} for {listing(missing)}.{_ignored(rows)} Correct `grades`, or map the "
                "data's ratings to them under `notches`."
            )


def _ignored(rows: GivenRows) -> str:
    return f" Columns that name no state: {listing(rows.ignored)}." if rows.ignored else ""


def _unit(cells: Floats, issuers: Floats | None, options: MatrixFile) -> str:
    if options.unit != "auto":
        return options.unit
    sums, whole = cells.sum(axis=1), bool((cells == np.round(cells)).all())
    typical = np.median(sums)
    if whole and (sums == 1).all():
        return "fraction"
    # Rows of percentages fall short of 100 by any column that was not recognised.
    near_100 = 50 <= typical <= 110 and sums.max() < 150
    if whole and issuers is not None and near_100:
        is_percent = np.nansum(np.abs(sums - 100)) < np.nansum(np.abs(sums - issuers))
        return "percent" if is_percent else "count"
    if whole and issuers is not None and (sums > 2 * issuers).any():
        raise StudyError(
            "a row sums to far more than its `count`, so the cells may be whole percentages or counts. Set `unit`."
        )
    if whole and 75 <= sums.min() < 100 * (1 - ROW_TOLERANCE) and sums.max() <= 105:
        raise StudyError(
            f"the rows sum to between {sums.min():g} and {sums.max():g}, so the cells may be whole percentages or "
            "counts. Set `unit`."
        )
    if (np.abs(sums - 100) <= 100 * ROW_TOLERANCE).all() or (near_100 and not whole):
        warn(
            WarningKind.DATA,
            "the matrix rows sum to about 100, so they are read as percentages. Set `unit` to confirm or correct that.",
        )
        return "percent"
    if whole:
        return "count"
    if 0.5 <= typical <= 1.5:
        return "fraction"
    raise StudyError(
        f"a typical row sums to {typical:.4g}, which fits neither fractions, percentages nor whole counts. "
        "Correct the data, or set `unit: count`."
    )


def _check_sums(sums: Floats, used: Booleans, rows: GivenRows, options: MatrixFile) -> None:
    distance = np.where(used, np.abs(sums - 1), 0)
    worst_first = np.argsort(-distance, kind="stable")

    def beyond(limit: float) -> list[str]:
        return [f"{rows.name(row)} ({sums[row]:.6g})" for row in worst_first if distance[row] > limit + _ROUNDING]

    if (far := beyond(ROW_TOLERANCE)) and not options.normalise:
        raise StudyError(
            f"rows are more than 2% from summing to one: {listing(far, 4)}.{_ignored(rows)} Correct them, or set "
            "`normalise: true` to rescale them."
        )
    if rescaled := beyond(0):
        warn(
            WarningKind.DATA,
            f"matrix rows that do not sum to one were rescaled: {listing(rescaled, 4)}.{_ignored(rows)}",
        )


def _warn_of_lost_counts(rows: GivenRows, sums: Floats, used: Booleans) -> None:
    """Counts have no row sum to betray a destination that was not recognised."""
    if rows.issuers is not None:
        if differing := [rows.name(row) for row in np.flatnonzero(used & (np.abs(rows.issuers - sums) > 0.5))]:
            warn(
                WarningKind.DATA,
                f"the cells do not add up to `count` in {listing(differing, 4)}. The cells are used.{_ignored(rows)}",
            )
    elif rows.ignored:
        warn(WarningKind.DATA, f"these columns name no state and are left out of the counts: {listing(rows.ignored)}.")


def _issuers(rows: GivenRows, used: Booleans) -> Floats:
    if rows.issuers is None:
        if rows.years is not None:
            warn(
                WarningKind.DATA,
                "every year weighs the same in the pooled matrix. Name the column of issuers as `count`.",
            )
        return np.ones(len(used))
    for row in np.flatnonzero(used & ~(np.isfinite(rows.issuers) & (rows.issuers > 0)))[:1]:
        raise StudyError(f"row {rows.name(row)} has a missing or negative `count`. Give its number of issuers.")
    return rows.issuers


def _refuse_unweighted_notches(targets: Integers, positions: Integers, rows: GivenRows) -> None:
    target, sources = np.unique(targets, return_counts=True)
    for shared in target[sources > 1][:1]:
        names = listing(rows.name(row) for row in positions[targets == shared])
        raise StudyError(
            f"rows {names} belong to one grade, and merging them needs their issuers. Name that column as `count`, "
            "or list the notches under `grades`."
        )
