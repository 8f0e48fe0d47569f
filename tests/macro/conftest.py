import pytest

from downturn.economy.macro import responses


@pytest.fixture(autouse=True)
def few_band_draws(request, monkeypatch):
    """The bands are most of an estimate's cost, so only the tests of them draw in full."""
    if "bands" not in request.node.name:
        monkeypatch.setattr(responses, "BAND_DRAWS", 2)
