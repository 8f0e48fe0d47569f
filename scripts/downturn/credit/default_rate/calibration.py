"""How much larger an AR(1) factor's shocks would have had to be to match its own past moves over several periods."""

import numpy as np

from downturn.base.periods import Frequency
from downturn.base.time_series import TimeSeries
from downturn.credit.default_rate.estimate import SegmentEstimate
from downturn.credit.default_rate.observations import Observations


def band_scale(segment: SegmentEstimate, horizon: int, frequency: Frequency) -> float:
    """The root mean square of the factor's forecast errors over their claimed size, and never below one.

    Shocks that come in runs, as in a crisis, make it larger.
    """
    if not (horizon and segment.phi and segment.deviation and isinstance(segment.data, Observations)):
        return 1.0
    periods, factor = segment.data.periods, segment.path.factor
    ahead = np.arange(1, horizon + 1)[:, None]
    later = TimeSeries.of(frequency, periods, factor).at(periods + ahead)
    squares = (later - segment.phi**ahead * factor) ** 2 / (1 - segment.phi ** (2 * ahead))
    known = squares[~np.isnan(squares)]
    return max(float(np.sqrt(known.mean())), 1.0) if known.size else 1.0
