"""The schema of every table."""

from functools import cache
from importlib import import_module

from downturn.base.tables.schema import Schema


@cache
def schemas() -> dict[str, Schema]:
    """By table name, in the order of the stages."""
    # Imported by name, so that a job's code fingerprint does not take in every other stage.
    stages = import_module("downturn.pipeline.plan").STAGES
    return {schema.name: schema for stage in stages.values() for schema in stage.tables}
