"""Warnings about the regressions of the shifts that every engine gives about its own."""

import numpy as np

from downturn.base.periods import Frequency
from downturn.credit.migration.cycle.estimate import Cycle
from downturn.credit.migration.sample_years import periods_of
from downturn.credit.review import warn_of_wrong_signs
from downturn.data.diagnostics.excluded import decisive_rows, made_from_excluded, warn_of_returning_values
from downturn.data.series.dataset import Dataset
from downturn.data.series.distorted_filters import warn_of_distorted_filters
from downturn.errors import StudyError
from downturn.study.migration_cycle import MigrationCycle
from downturn.study.signs import require_known

ENGINE = "migration"


def warn_about_regressions(section: MigrationCycle, cycle: Cycle, dataset: Dataset) -> None:
    terms = cycle.link.regressions.terms[1:] if cycle.link else []
    try:
        # Only here is it known which regressors a segment lends.
        require_known(section.signs, [*terms, *(section.search.terms() if section.search else ())], "of the shifts")
    except ValueError as error:
        raise StudyError(f"{ENGINE}: {error}") from None
    if not cycle.link or not terms:
        return
    regressions = cycle.link.regressions
    effects = {name: dict(zip(terms, own.coefficients[1:], strict=True)) for name, own in regressions.equations.items()}
    warn_of_wrong_signs(ENGINE, effects, dict.fromkeys(effects, section.signs))
    if section.coefficients:
        return
    years = regressions.outcomes.index.to_numpy()
    periods, nowhere = periods_of(years, dataset.frequency), np.zeros(len(years), dtype=bool)
    exposed = [made_from_excluded(dataset, term, dataset.window, periods).any(axis=1) for term in terms]
    decisive = decisive_rows(regressions.design, np.column_stack([nowhere, *exposed]), 1.0 * nowhere, nowhere)
    warn_of_returning_values(ENGINE, dict.fromkeys(effects, years[decisive]), Frequency.ANNUAL)
    warn_of_distorted_filters(ENGINE, dataset, terms, dataset.window)
