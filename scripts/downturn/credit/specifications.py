"""An engine's fit under each of its specifications, as tables and back."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from downturn.base.tables.schema import Schema, Tables
from downturn.credit.specification_schemas import by_specification, index_name
from downturn.errors import StudyError, StudyWarning, WarningKind, blame, warn
from downturn.study.specifications import Specified, Variant

# A mixture does not make up for these in one of its members.
_PASSED_ON = (WarningKind.UNSTABLE_MODEL, WarningKind.WEAK_EQUATION)


def specification_tables(
    engine: str, section: Specified, leading: Tables, fit: Callable[[Any], Tables], schemas: Sequence[Schema]
) -> dict[str, pd.DataFrame]:
    """`leading` holds the first variant's fit. One that is only compared may fail, and its row then says why."""
    variants = section.variants()
    if len(variants) == 1:
        return {}
    fitted, rows = {variants[0].name: leading}, []
    for variant in variants:
        problem = ""
        try:
            with blame(f"specification {variant.name}"), _gravest_warnings(variant):
                fitted[variant.name] = fitted.get(variant.name) or fit(section.following(variant))
        except StudyError as error:
            if variant.weight:
                raise
            problem = str(error).splitlines()[0].removeprefix(f"specification {variant.name}: ")
        rows += [(variant.name, *choice, variant.weight, problem) for choice in variant.choices.items()]
    tables = {
        index_name(engine): pd.DataFrame(rows, columns=["specification", "segment", "equation", "weight", "problem"])
    }
    for schema in schemas:
        parts = [own[schema.name].assign(specification=name) for name, own in fitted.items()]
        tables[by_specification(schema.name)] = pd.concat([part for part in parts if len(part)] or parts[:1])
    return tables


@contextmanager
def _gravest_warnings(variant: Variant) -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=StudyWarning) as raised:
        yield
    for warning in (one.message for one in raised if variant.weight):
        if isinstance(warning, StudyWarning) and warning.kind in _PASSED_ON:
            warn(warning.kind, f"Under the specification {variant.name}: {warning}")


def problem_of(engine: str, name: str, tables: Tables) -> str:
    index = tables[index_name(engine)]
    return str(index.loc[index["specification"] == name, "problem"].iloc[0])


def tables_under(engine: str, name: str, tables: Tables) -> dict[str, pd.DataFrame]:
    """One specification's fit, under the names of the engine's main tables."""
    suffix, found = by_specification(""), {}
    for table in tables:
        if table.startswith(f"{engine}/") and table.endswith(suffix):
            rows = tables[table]
            own = rows[rows["specification"] == name].drop(columns="specification")
            found[table.removesuffix(suffix)] = own.reset_index(drop=True)
    return found
