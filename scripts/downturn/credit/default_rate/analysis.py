"""Everything that the `default_rate` stage computes."""

from downturn.base.tables.schema import Tables
from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.alternatives import comparison_table, search_table
from downturn.credit.default_rate.fit_warnings import warn_about_fit
from downturn.credit.default_rate.inference import with_intervals, with_tests
from downturn.credit.default_rate.model import Estimator
from downturn.credit.default_rate.review import review, warn_about_section
from downturn.credit.default_rate.sensitivity import sensitivity_table
from downturn.credit.default_rate.tables import model_tables
from downturn.credit.specifications import left_out, specification_tables
from downturn.data.series.dataset import Dataset
from downturn.study.default_rate import DefaultRate


def analyse(section: DefaultRate, dataset: Dataset) -> Tables:
    estimator = Estimator(dataset)
    estimator.check(section)
    model = estimator.fit_variant(section)
    warn_about_fit(model)
    warn_about_section(model, dataset)
    tables, wanted = model_tables(model), schemas.tables_for(section)

    def fit(own: DefaultRate) -> Tables:
        variant = estimator.fit_variant(own)
        warn_about_section(variant, dataset)
        return model_tables(variant)

    tables |= specification_tables("default_rate", section, dict(tables), fit, schemas.SIMULATED)
    tables |= review(model, dataset)
    tables[schemas.COEFFICIENTS.name] = with_intervals(tables[schemas.COEFFICIENTS.name], model)
    tables[schemas.FIT.name] = with_tests(tables[schemas.FIT.name], model)
    if schemas.COMPARISON.name in wanted:
        tables[schemas.COMPARISON.name] = comparison_table(model, estimator, left_out("default_rate", tables))
    if schemas.SEARCH.name in wanted:
        tables[schemas.SEARCH.name] = search_table(model)
    if schemas.SENSITIVITY.name in wanted:
        tables[schemas.SENSITIVITY.name] = sensitivity_table(model, dataset)
    return tables
