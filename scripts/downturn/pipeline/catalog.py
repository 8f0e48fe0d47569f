"""The schema of every table."""

from functools import cache
from importlib import import_module

from downturn.base.tables.schema import Schema

# Imported by name, so that a job's code fingerprint does not take in every other stage.
_PACKAGES = (
    "data.reading",
    "data.series",
    "data.diagnostics",
    "economy.macro",
    "credit.default_rate",
    "credit.portfolio_view",
    "credit.migration",
    "economy.scenarios",
    "analysis.stress",
    "analysis.backtest",
    "report",
)


@cache
def schemas() -> dict[str, Schema]:
    """By table name, in the order of the stages."""
    return {s.name: s for package in _PACKAGES for s in import_module(f"downturn.{package}.schemas").TABLES}
