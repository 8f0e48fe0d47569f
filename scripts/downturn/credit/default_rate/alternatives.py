"""Tables of the models that were considered: named specifications, and the candidates of searches."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.estimate import Estimate
from downturn.credit.default_rate.given import apply_given
from downturn.credit.default_rate.inference import likelihood_columns
from downturn.credit.default_rate.model import Estimator, Model, owner
from downturn.credit.default_rate.samples import given_sample
from downturn.credit.default_rate.tables import estimate_columns, form_columns
from downturn.errors import blame


def comparison_table(model: Model, estimator: Estimator, left_out: Collection[str] = ()) -> pd.DataFrame:
    frames, section = [], model.section
    for name, plan in model.section.plans().items():
        for label, equation in plan.equations(model.found(name)).items() if plan.variants else ():
            if section.is_optional(label) and label in left_out:
                continue
            with blame(owner(name, label)):
                if equation.given and not model.section.filters_jointly:
                    sample = {name: given_sample(estimator.dataset, plan, equation)}
                    fit, position = apply_given(sample, {name: equation.given}, np.eye(1)), 0
                elif equation.given or equation.pooled:
                    fit, position = _in_its_variant(name, label, model, estimator)
                else:
                    data = estimator.identified_sample(plan, equation)
                    fit, position = estimator.fit_alone(name, data, equation.dynamics == "ar1"), 0
            segment = fit.segments[position]
            columns = estimate_columns(segment) | form_columns(segment, model.frequency) | likelihood_columns(fit)
            frames.append(
                pd.DataFrame({"segment": name, "specification": label, "chosen": label in plan.weights} | columns)
            )
    return pd.concat(frames, ignore_index=True)


def _in_its_variant(segment: str, label: str, model: Model, estimator: Estimator) -> tuple[Estimate, int]:
    variant = next(variant for variant in model.section.variants() if variant.choices[segment] == label)
    whole = estimator.fit_variant(model.section.following(variant))
    return next((fit, position) for name, fit, position in whole.members() if name == segment)


def search_table(model: Model) -> pd.DataFrame:
    rows = [
        vars(candidate)
        | {
            "segment": name,
            "rank": rank,
            "regressors": "; ".join(candidate.regressors),
            "bic": candidate.verdict.bic,
            "passed": not candidate.verdict.broken_rules,
            "objections": "; ".join(candidate.verdict.broken_rules),
            "chosen": rank == 1,
        }
        for name, candidates in model.candidates.items()
        for rank, candidate in enumerate(candidates, 1)
    ]
    return pd.DataFrame(rows, columns=schemas.SEARCH.column_names)
