"""Counts at the bin edges against comparing every draw with every edge."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from downturn.analysis.stress.binning import choose_edges, sorted_rows
from downturn.analysis.stress.counting import GridCounter, SortingCounter, counter_for

SHAPES = {
    "normal": (GridCounter, lambda normals: normals),
    "far from zero": (GridCounter, lambda normals: 30 + normals),
    "negative and tiny": (GridCounter, lambda normals: -1e-12 * np.exp(normals / 3)),
    "huge": (GridCounter, lambda normals: 1e15 * normals),
    "capped": (SortingCounter, lambda normals: np.minimum(normals, 2.9)),
    "heavy tail": (SortingCounter, lambda normals: np.exp(3 * normals)),
    "whole numbers": (SortingCounter, np.rint),
    "next to constant": (SortingCounter, lambda normals: 1 + 1e-5 * normals),
    "constant": (SortingCounter, np.zeros_like),
}


@pytest.mark.parametrize("count", [2048, 8192])
@pytest.mark.parametrize("shape", SHAPES)
def test_counts_are_exact_even_on_and_beside_the_edges(shape, count):
    (kind, shaped), generator = SHAPES[shape], np.random.default_rng(1)
    pilot = sorted_rows(shaped(generator.standard_normal((1, count))))
    counter = counter_for(pilot[0], choose_edges(pilot)[0])
    assert count < 8192 or isinstance(counter, kind)
    edges = counter.edges
    assert (np.diff(edges) >= 0).all()
    beside = [np.nextafter(edges, np.float32(side)) for side in (-np.inf, np.inf)]
    wider = shaped(2 * generator.standard_normal(3000))
    draws = np.concatenate([wider, edges, *beside, [-3e38, 0, 3e38]]).astype(np.float32)
    # The neighbours of zero underflow when a huge measure is scaled down.
    draws[np.abs(draws) < 1e-40] = 0
    for some in (draws, draws[:1]):
        assert_array_equal(counter.at_or_below(some), (some[:, None] <= edges).sum(axis=0))
