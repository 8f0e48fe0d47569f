"""`make test-fast` runs the unit tests alone. The helpers that build a study or start a process opt out here."""

import pytest

active = False


def skip_because(reason):
    if active:
        pytest.skip(f"not a unit test: {reason}")
