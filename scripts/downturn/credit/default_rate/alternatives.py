"""Tables of the models that were considered: named specifications, and the candidates of searches."""

import pandas as pd

from downturn.credit.default_rate import schemas
from downturn.credit.default_rate.fitting import fit_segment
from downturn.credit.default_rate.inference import likelihood_columns
from downturn.credit.default_rate.model import Estimator, Model, owner
from downturn.credit.default_rate.tables import estimate_columns, form_columns
from downturn.errors import blame


def comparison_table(model: Model, estimator: Estimator) -> pd.DataFrame:
    frames = []
    for name, plan in model.section.plans().items():
        for label, equation in plan.equations(model.found(name)).items() if plan.variants else ():
            with blame(owner(name, label)):
                fit = fit_segment(estimator.identified_sample(plan, equation), equation.dynamics == "ar1")
            (segment,) = fit.segments
            columns = estimate_columns(segment) | form_columns(segment, model.frequency) | likelihood_columns(fit)
            frames.append(
                pd.DataFrame({"segment": name, "specification": label, "chosen": label == plan.use} | columns)
            )
    return pd.concat(frames, ignore_index=True)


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
