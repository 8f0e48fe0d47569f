"""`stress/summary` for one engine and scenario."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from downturn.analysis.stress.distribution import Distribution
from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import TOTAL
from downturn.banks.segment_book import capital_ratio
from downturn.credit.engine import Opening


def summary_table(simulated: Simulated, opening: Opening | None) -> pd.DataFrame:
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for measure, labels, distribution in _measures(simulated, opening):
        is_capital = opening is not None and measure.removeprefix("lowest_") in opening.ratios
        statistics = distribution.statistics(low_is_bad=is_capital or measure == "cumulative_income")
        values, errors = (np.stack(column, axis=1).ravel() for column in zip(*statistics.values(), strict=True))
        for key in ("segment", "period"):
            columns[key].append(labels[key].to_numpy().repeat(len(statistics)))
        columns["measure"].append(np.full(len(values), measure, dtype=object))
        columns["statistic"].append(np.tile(np.array(list(statistics), dtype=object), len(labels)))
        columns["value"].append(values + 0.0)
        columns["mc_error"].append(errors)
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})


def _measures(simulated: Simulated, opening: Opening | None) -> Iterator[tuple[str, pd.DataFrame, Distribution]]:
    exposures = {} if opening is None else {**opening.exposures, TOTAL: sum(opening.exposures.values())}
    for measure in simulated.labels["measure"].unique():
        labels, distribution = simulated.select(measure)
        # A segment that the portfolio leaves out has rates, and no losses rather than losses of zero.
        kept = labels["segment"].isin(exposures).to_numpy() | (measure not in ("loss", "cumulative_loss"))
        yield measure, labels[kept], distribution.rows(kept)
    if opening is None:
        return
    for segment, exposure in exposures.items():
        labels, losses = simulated.select("cumulative_loss", segment)
        if exposure > 0 and len(labels):
            yield "loss_over_loans", labels, losses.mapped(partial(np.multiply, 1 / exposure))
            yield "loss_over_capital", labels, losses.mapped(partial(np.multiply, 1 / opening.capital))
            if segment != TOTAL and opening.losses_leave_rwa:
                yield "capital_ratio", labels, losses.mapped(partial(capital_ratio, opening.capital, opening.rwa))
