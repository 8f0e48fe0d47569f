"""An engine's fit under each of its specifications, as tables and back."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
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
    """`leading` holds the first variant's fit. One that is only compared, or a preset's, may fail: its row says why."""
    variants = section.variants()
    if len(variants) == 1:
        return {}
    fitted, problems = {variants[0].name: leading}, {}
    for variant in variants[1:]:
        try:
            with blame(f"specification {variant.name}"), _gravest_warnings(variant.name, _is_own(section, variant)):
                fitted[variant.name] = fit(section.following(variant))
        except StudyError as error:
            if _is_own(section, variant):
                raise
            problems[variant.name] = str(error).splitlines()[0].removeprefix(f"specification {variant.name}: ")
    weights = {variant.name: variant.weight * (variant.name in fitted) for variant in variants}
    rows = [
        (own.name, *choice, weights[own.name] / sum(weights.values()), problems.get(own.name, ""))
        for own in variants
        for choice in own.choices.items()
    ]
    columns = ["specification", "segment", "equation", "weight", "problem"]
    tables = {index_name(engine): pd.DataFrame(rows, columns=columns)}
    for schema in schemas:
        parts = [own[schema.name].assign(specification=name) for name, own in fitted.items()]
        tables[by_specification(schema.name)] = pd.concat([part for part in parts if len(part)] or parts[:1])
    return tables


def _is_own(section: Specified, variant: Variant) -> bool:
    """Whether the study itself puts it in use."""
    return bool(variant.weight) and not section.is_optional(variant.name)


@contextmanager
def _gravest_warnings(name: str, is_own: bool) -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=StudyWarning) as raised:
        yield
    for warning in (one.message for one in raised if is_own):
        if isinstance(warning, StudyWarning) and warning.kind in _PASSED_ON:
            warn(warning.kind, f"Under the specification {name}: {warning}")


def fitted_variants(engine: str, section: Specified, tables: Tables) -> list[Variant]:
    """With the weights that are left when those that could not be fitted drop out."""
    variants = section.variants()
    if len(variants) == 1 or index_name(engine) not in tables:
        return variants
    weights = tables[index_name(engine)].groupby("specification")["weight"].first()
    return [replace(variant, weight=float(weights[variant.name])) for variant in variants]


def left_out(engine: str, tables: Tables) -> dict[str, str]:
    """The variants that could not be fitted, each with the reason."""
    index = tables.get(index_name(engine))
    return {} if index is None else {row.specification: row.problem for row in index.itertuples() if row.problem}


def tables_under(engine: str, name: str, tables: Tables) -> dict[str, pd.DataFrame]:
    """One specification's fit, under the names of the engine's main tables."""
    suffix, found = by_specification(""), {}
    for table in tables:
        if table.startswith(f"{engine}/") and table.endswith(suffix):
            rows = tables[table]
            own = rows[rows["specification"] == name].drop(columns="specification")
            found[table.removesuffix(suffix)] = own.reset_index(drop=True)
    return found
