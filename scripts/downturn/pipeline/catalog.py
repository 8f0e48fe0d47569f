"""The schema of every table."""

from functools import cache
from importlib import import_module
from pathlib import Path

from downturn.base.tables.schema import Schema

_PACKAGE = Path(__file__).resolve().parent.parent


@cache
def schemas() -> dict[str, Schema]:
    """By table name, in the order of the stages."""
    # Imported by name, so that a job's code fingerprint does not take in every other stage.
    stages = import_module("downturn.pipeline.plan").STAGES
    return {schema.name: schema for stage in stages.values() for schema in stage.tables}


def schema_of(table: str) -> Schema:
    """For a running job, which would pay a fifth of a second to import every stage's declaration."""
    files = [*_PACKAGE.glob("*/schemas.py"), *_PACKAGE.glob("*/*/schemas.py")]
    folder = table.partition("/")[0]
    for file in sorted(files, key=lambda file: (file.parent.name != folder, file)):
        module = import_module(".".join(("downturn", *file.relative_to(_PACKAGE).with_suffix("").parts)))
        for schema in getattr(module, "TABLES", ()):
            if isinstance(schema, Schema) and schema.name == table:
                return schema
    return schemas()[table]
