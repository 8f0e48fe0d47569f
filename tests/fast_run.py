"""`make test-fast` runs the unit tests alone. The helpers that build a study or start a process opt out here."""

import pytest

WHOLE_STUDIES = ("approved", "audit", "figures", "release", "report", "system", "workflow")
"""Folders that test whole studies and their results, and are not even collected."""
active = False


def skip_because(reason):
    if active:
        pytest.skip(f"not a unit test: {reason}")
