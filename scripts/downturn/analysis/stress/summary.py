"""`stress/summary` for one engine and scenario."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from downturn.analysis.stress.distribution import Distribution
from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import OF_GROUP, TOTAL
from downturn.banks.capital import CET1
from downturn.banks.system import Banks

Measures = Iterable[tuple[str, pd.DataFrame, Distribution]]


def summary_table(simulated: Simulated, banks: Banks | None, quantiles: Sequence[float] = ()) -> pd.DataFrame:
    ratios = [*banks.starting.ratios, f"lowest_{CET1}"] if banks else []
    return statistics_table(_measures(simulated, banks), [*ratios, "cumulative_income"], quantiles)


def statistics_table(measures: Measures, low_is_bad: Collection[str], quantiles: Sequence[float] = ()) -> pd.DataFrame:
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for measure, labels, distribution in measures:
        statistics = distribution.statistics(measure in low_is_bad, quantiles)
        values, errors = (np.stack(column, axis=1).ravel() for column in zip(*statistics.values(), strict=True))
        for key in ("segment", "period"):
            columns[key].append(labels[key].to_numpy().repeat(len(statistics)))
        columns["measure"].append(np.full(len(values), measure, dtype=object))
        columns["statistic"].append(np.tile(np.array(list(statistics), dtype=object), len(labels)))
        columns["value"].append(values + 0.0)
        columns["mc_error"].append(errors)
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})


def _measures(simulated: Simulated, banks: Banks | None) -> Iterator[tuple[str, pd.DataFrame, Distribution]]:
    exposures = {**banks.starting.exposures, TOTAL: sum(banks.starting.exposures.values())} if banks else {}
    for measure in simulated.labels["measure"].unique():
        if measure.startswith(OF_GROUP):
            continue
        labels, distribution = simulated.select(measure)
        # A segment that the portfolio leaves out has rates, and no losses rather than losses of zero.
        kept = labels["segment"].isin(exposures).to_numpy() | (measure not in ("loss", "cumulative_loss"))
        yield measure, labels[kept], distribution.rows(kept)
    if banks is None:
        return
    all_labels, all_losses = simulated.select("cumulative_loss")
    rows_of = all_labels.groupby("segment").indices
    for segment, exposure in exposures.items():
        if exposure > 0:
            labels, losses = all_labels.take(rows_of[segment]), all_losses.rows(rows_of[segment])
            yield "loss_over_loans", labels, losses.mapped(partial(np.multiply, 1 / exposure))
            yield "loss_over_capital", labels, losses.mapped(partial(np.multiply, 1 / banks.starting.capital))
            if segment != TOTAL and banks.has_ratio_by_segment:
                yield CET1, labels, losses.mapped(banks.ratio_after)
