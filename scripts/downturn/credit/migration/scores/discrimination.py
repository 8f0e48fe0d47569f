"""How well a score separates the firms that default from those that do not."""

import numpy as np

from downturn.base.arrays import Floats

ROC_POINTS = np.linspace(0, 1, 101)


def _share_below(values: Floats, others: Floats) -> Floats:
    """For each value, the share of the others that is lower. Ties count half."""
    ordered = np.sort(others)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(others))


def auc(defaulters: Floats, survivors: Floats) -> tuple[float, float]:
    """The area under the ROC curve and DeLong's standard error; NaN without scores of both kinds."""
    if not len(defaulters) or not len(survivors):
        return np.nan, np.nan
    placements = _share_below(defaulters, survivors), _share_below(survivors, defaulters)
    variance = sum(shares.var(ddof=1) / len(shares) if len(shares) > 1 else np.nan for shares in placements)
    return float(placements[0].mean()), float(np.sqrt(variance))


def hit_rates(defaulters: Floats, survivors: Floats) -> Floats:
    """The ROC curve at `ROC_POINTS`."""
    cutoffs = np.unique(np.concatenate([defaulters, survivors]))[::-1]
    hits, alarms = (
        np.append(0, 1 - np.searchsorted(np.sort(scores), cutoffs) / len(scores)) for scores in (defaulters, survivors)
    )
    return np.interp(ROC_POINTS, alarms, hits)
