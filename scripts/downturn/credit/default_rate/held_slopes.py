"""Fits in two steps: first the slopes, pooled across segments or read from levels, and then the rest around them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.correlation import first_autocorrelation, path_correlation, valid_correlation
from downturn.credit.default_rate.estimate import FACTOR_TERMS, Estimate, SegmentEstimate
from downturn.credit.default_rate.given import Parameters, apply
from downturn.credit.default_rate.observations import Observations
from downturn.stats.covariance import covariance_root
from downturn.study.default_rate import Equation

LARGEST_AUTOCORRELATION = 0.99


@dataclass(frozen=True)
class HeldSlopes:
    places: Mapping[str, Mapping[str, int]]
    """For each segment, where each of its held terms stands in `values`."""
    values: Floats
    covariance: Floats


def held_slopes(
    equations: Mapping[str, Equation], macro_terms: Mapping[str, Sequence[str]], alone: Callable[[str, bool], Estimate]
) -> HeldSlopes:
    """The precision-weighted means of the segments' own slopes. `alone` fits a segment, with an AR(1) factor or not."""
    holders = Counter((own.link, term) for name, own in equations.items() if own.pooled for term in macro_terms[name])
    slopes: dict[tuple[str, ...], int] = {}
    places: dict[str, dict[str, int]] = {}
    for name, own in equations.items():
        for term in macro_terms[name]:
            if (shared := own.pooled and holders[own.link, term] > 1) or _in_two_steps(own):
                key = (own.link, term) if shared else (name, own.link, term)
                places.setdefault(name, {})[term] = slopes.setdefault(key, len(slopes))
    if not places:
        return HeldSlopes({}, np.zeros(0), np.zeros((0, 0)))

    terms = sorted({term for own in places.values() for term in own})
    precision, weighted, loadings, firsts = np.zeros((len(slopes),) * 2), np.zeros(len(slopes)), [], []
    for name, own_places in places.items():
        equation, at = equations[name], list(own_places.values())
        (first,) = alone(name, equation.dynamics == "ar1" and not equation.long_run_slopes).segments
        columns = [first.data.terms.index(term) for term in own_places]
        covariance = (_allowing_persistence(first) if _in_two_steps(equation) else first.covariance)[columns][
            :, columns
        ]
        own_precision = np.linalg.inv(covariance)
        precision[np.ix_(at, at)] += own_precision
        weighted[at] += own_precision @ first.slopes[columns]
        loadings.append(np.zeros((len(slopes), len(terms))))
        loadings[-1][np.ix_(at, [terms.index(term) for term in own_places])] = own_precision @ covariance_root(
            covariance
        )
        firsts.append(first)
    # Segments err together as their shocks move together, so pooling gains less than it would for independent ones.
    together = path_correlation([own.data.periods for own in firsts], [own.path.shock for own in firsts])
    spread = np.einsum("ipt,ij,jqt->pq", loadings, valid_correlation(np.nan_to_num(together)), loadings, optimize=True)
    inverse = np.linalg.inv(precision)
    return HeldSlopes(places, inverse @ weighted, inverse @ spread @ inverse)


def _in_two_steps(equation: Equation) -> bool:
    return equation.long_run_slopes and equation.dynamics == "ar1"


def _allowing_persistence(static: SegmentEstimate) -> Floats:
    """The covariance of a static fit's slopes when its factor is in truth an AR(1)."""
    periods, size = static.data.periods, len(static.slopes)
    measured = np.nan_to_num(first_autocorrelation(periods, static.path.factor)[0])
    # Kendall's correction of the autocorrelation's downward bias.
    persistence = np.clip(measured + (1 + 3 * measured) / len(periods), 0, LARGEST_AUTOCORRELATION)
    between = persistence ** np.abs(np.subtract.outer(periods, periods)) - np.eye(len(periods))
    solver = np.linalg.pinv(static.data.matrix)
    return static.covariance[:size, :size] + static.deviation**2 * solver @ between @ solver.T


def fit_around(
    samples: Mapping[str, Observations], held: HeldSlopes, fit: Callable[[list[Observations]], Estimate]
) -> Estimate:
    """`fit` estimates the rest: constants, seasons, dummies, other slopes and the factors."""
    reduced, fixed, free_rows, responses = [], [], [], []
    for name, data in samples.items():
        places = held.places.get(name, {})
        selection = np.array([[places.get(term) == at for at in range(len(held.values))] for term in data.terms], float)
        free = np.array([term not in places for term in data.terms])
        fixed.append((selection @ held.values, free))
        offset = data.matrix @ selection @ held.values
        reduced.append(replace(data.keeping(tuple(term for term in data.terms if term not in places)), offset=offset))
        # An error in a held slope is made up for by the free terms, as far as they can.
        selection[free] = -np.linalg.lstsq(data.matrix[:, free], data.matrix @ selection)[0]
        responses.append(np.pad(selection, ((0, len(FACTOR_TERMS)), (0, 0))))
        free_rows += [*free, *[True] * len(FACTOR_TERMS)]
    rest, parameters = fit(reduced), []
    for (slopes, free), segment in zip(fixed, rest.segments, strict=True):
        slopes[free] = segment.slopes
        parameters.append(Parameters(slopes, segment.deviation, segment.phi))
    response = np.vstack(responses)
    covariance = response @ held.covariance @ response.T
    covariance[np.ix_(free_rows, free_rows)] += rest.covariance
    return replace(
        apply(list(samples.values()), parameters, rest.shock_correlation, covariance),
        method=rest.method,
        parameters=rest.parameters + len({at for name in samples for at in held.places.get(name, {}).values()}),
        deviation_interval=rest.deviation_interval,
        in_two_steps=True,
    )
