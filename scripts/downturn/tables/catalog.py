"""The schema of every table."""

from functools import cache
from importlib import import_module

from downturn.tables.schema import Schema

# Imported by name, so that a job's code fingerprint does not take in every other stage.
_PACKAGES = (
    "reading",
    "series",
    "diagnostics",
    "macro",
    "default_rate",
    "portfolio_view",
    "migration",
    "scenarios",
    "stress",
    "backtest",
    "report",
)


@cache
def schemas() -> dict[str, Schema]:
    """By table name, in the order of the stages."""
    return {s.name: s for package in _PACKAGES for s in import_module(f"downturn.{package}.schemas").TABLES}
