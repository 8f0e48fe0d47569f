"""What the engines share in reviewing their equations."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.data.diagnostics.review import Precedence, bivariate
from downturn.data.series.dataset import Dataset
from downturn.data.series.terms import Term
from downturn.errors import WarningKind, listing, warn
from downturn.stats.search import has_wrong_sign


def series_behind(dataset: Dataset, regressors: Iterable[str]) -> dict[Term, list[str]]:
    """The regressors that are lags of each series. Dummies are left out."""
    found: dict[Term, list[str]] = {}
    for regressor in regressors:
        term = dataset.terms.of(regressor)
        while term.function == "lag":
            term = term.operands[0]
        if not term.deterministic:
            found.setdefault(term, []).append(regressor)
    return found


def lag_weights(series: Mapping[Term, list[str]], terms: Sequence[str]) -> dict[str, Floats]:
    return {term.label: np.isin(terms, lags).astype(float) for term, lags in series.items()}


def causes(dataset: Dataset, series: Iterable[Term], periods: Integers, outcome: Floats) -> dict[str, Precedence]:
    return {
        term.label: bivariate(periods, outcome, dataset.evaluator.visible(term).at(periods), dataset.frequency)
        for term in series
    }


def warn_of_wrong_signs(
    engine: str, effects: Mapping[str, Mapping[str, float]], signs: Mapping[str, Mapping[str, str]]
) -> None:
    """Both are by equation and then by regressor. An effect is that on the rate."""
    wrong: dict[str, list[str]] = {}
    for name, own in effects.items():
        for term, expected in signs[name].items():
            if has_wrong_sign(expected, own.get(term, 0.0)):
                wrong.setdefault(term, []).append(name)
    for term, names in wrong.items():
        warn(
            WarningKind.WEAK_EQUATION,
            f"{engine}: {term} has the wrong sign for {listing(names)}, so a scenario's effect through it is "
            "reversed. Drop it, try another lag, or look for a collinear regressor or an outlier.",
        )
