"""Pooled slopes, in two steps: the precision-weighted mean of the segments' own, and then the rest around them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.correlation import path_correlation, valid_correlation
from downturn.credit.default_rate.estimate import FACTOR_TERMS, Estimate
from downturn.credit.default_rate.given import Parameters, apply
from downturn.credit.default_rate.observations import Observations
from downturn.stats.covariance import covariance_root


@dataclass(frozen=True)
class HeldSlopes:
    places: Mapping[str, Mapping[str, int]]
    """For each segment, where each of its held terms stands in `values`."""
    values: Floats
    covariance: Floats


def held_slopes(
    macro_terms: Mapping[str, Sequence[str]], links: Mapping[str, str], alone: Callable[[str], Estimate]
) -> HeldSlopes:
    """Of the terms that several of these segments have under one link. `alone` fits a segment by itself."""
    holders = Counter((links[name], term) for name, own in macro_terms.items() for term in own)
    slopes = [slope for slope, count in holders.items() if count > 1]
    places = {
        name: shared
        for name, own in macro_terms.items()
        if (shared := {term: slopes.index((links[name], term)) for term in own if (links[name], term) in slopes})
    }
    if not places:
        return HeldSlopes({}, np.zeros(0), np.zeros((0, 0)))

    terms = sorted({term for own in places.values() for term in own})
    precision, weighted, loadings, firsts = np.zeros((len(slopes),) * 2), np.zeros(len(slopes)), [], []
    for name, own_places in places.items():
        (first,), at = alone(name).segments, list(own_places.values())
        columns = [first.data.terms.index(term) for term in own_places]
        covariance = first.covariance[np.ix_(columns, columns)]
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
