"""The stock and flow of one unit of performing exposure."""

from dataclasses import dataclass

import numpy as np

from downturn.banks.segments.rates import shifted
from downturn.banks.segments.starting import StageRates
from downturn.base.arrays import Floats, accumulate


@dataclass(frozen=True)
class Flows:
    """Stocks start at the jump-off, so they are one step longer than `rates` and `defaults`."""

    performing: Floats
    rates: Floats
    defaults: Floats
    stage2: Floats | None = None


def pooled_flows(rates: Floats, performing: Floats | None) -> Flows:
    """Defaults leave the performing exposure, unless its path is given."""
    if performing is None:
        performing = np.concatenate([np.ones_like(rates[:1]), accumulate(1 - rates, np.multiply)])
    elif performing.shape[-1] == 1 and (performing == 1).all():
        return Flows(performing, rates, rates)
    return Flows(performing, rates, rates * performing[:-1])


def staged_flows(stages: StageRates, cycle: Floats, default_rates: list[Floats], performing: Floats | None) -> Flows:
    """Where the performing exposure is given, the loans that keep it up enter stage 1.

    defaults(t) = S1(t-1) p1(t) + S2(t-1) p2(t)
    S1(t) = S1(t-1) (1 - a(t) - p1(t)) + S2(t-1) b(t)
    S2(t) = S2(t-1) (1 - b(t) - p2(t)) + S1(t-1) a(t)
    """
    p1, p2 = (rates[: len(cycle)] for rates in default_rates)
    to_stage2 = np.minimum(shifted(stages.to_stage2, cycle), 1 - p1)
    to_stage1 = np.minimum(shifted(stages.to_stage1, -cycle), 1 - p2)
    inputs = (stages.stage2_share, to_stage2[0], to_stage1[0], p1[0] if performing is None else performing[0])
    shape = np.broadcast_shapes(*(array.shape for array in inputs))
    total, stage2 = np.ones((2, len(cycle) + 1, *shape))
    defaults = np.empty((len(cycle), *shape))
    stage2[0] = stages.stage2_share
    for step in range(len(cycle)):
        in_stage1, in_stage2 = total[step] - stage2[step], stage2[step]
        defaults[step] = in_stage1 * p1[step] + in_stage2 * p2[step]
        total[step + 1] = np.maximum(total[step] - defaults[step], 0) if performing is None else performing[step + 1]
        staying = in_stage2 * (1 - to_stage1[step] - p2[step])
        stage2[step + 1] = np.minimum(staying + in_stage1 * to_stage2[step], total[step + 1])
    is_left = total[:-1] > 0
    return Flows(total, np.where(is_left, defaults / np.where(is_left, total[:-1], 1), p1), defaults, stage2)


def performing_beside_npls(npl_ratios: Floats, later_rates: Floats, write_off_rate: Floats | None) -> Floats:
    """Gross loans are constant, so E(t) = (1 - n(t)) / (1 - n(0)). After the last ratio, `later_rates` carry it on."""
    written_off = 0 if write_off_rate is None else write_off_rate
    ratios = list(npl_ratios)
    for rate in later_rates:
        ratios.append((1 - written_off) * ratios[-1] + rate * (1 - ratios[-1]))
    return (1 - np.array(np.broadcast_arrays(*ratios))) / (1 - npl_ratios[0])
