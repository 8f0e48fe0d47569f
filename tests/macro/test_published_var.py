"""The VAR(4) in Appendix 7 of Cengic (2016), on six Eurozone variables."""

import numpy as np
import pytest

from downturn.economy.macro.linear import LinearSystem, companion_roots
from published_eurozone import CONSTANT, MATRICES


def test_its_largest_root():
    assert np.abs(companion_roots(np.hstack(MATRICES))).max() == pytest.approx(0.9572, abs=5e-5)


def test_its_forecast_settles_at_the_unconditional_mean():
    past, intercept = np.zeros((4, 6)), np.tile(CONSTANT, (360, 1))
    system = LinearSystem(np.hstack(MATRICES), np.zeros((0, 6, 6)), past, past, intercept, 0 * intercept)
    path, responses = system.forecast(360)
    multiplier = np.linalg.inv(np.eye(6) - MATRICES.sum(axis=0))
    assert path[-1] == pytest.approx(multiplier @ CONSTANT, abs=1e-7)
    assert responses.sum(axis=0) == pytest.approx(multiplier, abs=1e-4)
