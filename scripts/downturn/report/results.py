"""A build's tables and settings, in the order and with the colours that the whole report shares."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from downturn.base.formats import fixed, number
from downturn.base.periods import Frequency, parse_period
from downturn.base.tables.schema import Schema, Tables
from downturn.report.charts.styles import GREY, Style, nth_style
from downturn.study.engines import ENGINES
from downturn.study.simulation import Simulation

BASELINE, TOTAL = "baseline", "total"
MONEY = "in the unit of the exposures"
_PERIOD_NAMES = {"annual": "year", "semiannual": "half-year", "quarterly": "quarter", "monthly": "month"}
_SUMMARY_KEYS = ["engine", "scenario", "segment", "group", "measure", "period"]


@dataclass(frozen=True)
class Results:
    study: Mapping[str, Any]
    tables: Tables
    manifests: Mapping[str, Mapping[str, Any]]
    schemas: Mapping[str, Schema]
    _ordered: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A table with its engines and scenarios in the report's order; empty if the study has none."""
        if name not in self._ordered:
            self._ordered[name] = self._in_order(name)
        return self._ordered[name].copy(deep=False)

    def _in_order(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            return pd.DataFrame(columns=self.schemas[name].column_names)
        table = self.tables[name]
        if keys := [key for key in ("engine", "scenario") if key in table]:
            order = {"engine": list(ENGINES), "scenario": self.scenarios}
            ranks = {key: {value: place for place, value in enumerate(order[key])} for key in keys}
            return table.sort_values(keys, key=lambda column: column.map(ranks[column.name]), kind="stable")
        return table

    def has(self, name: str) -> bool:
        return name in self.tables and len(self.tables[name]) > 0

    @property
    def frequency(self) -> Frequency:
        return Frequency(self.study["frequency"])

    @property
    def period_name(self) -> str:
        return _PERIOD_NAMES[self.frequency]

    @cached_property
    def scenarios(self) -> list[str]:
        """The baseline, then the others from the smallest loss to the largest."""
        names = sorted(self.study["scenarios"].keys() - {BASELINE})
        if self.has("stress/headline"):
            headline = self.tables["stress/headline"]
            severity = (headline["loss"] / headline["exposure"]).groupby(headline["scenario"]).mean()
            names.sort(key=severity.__getitem__)
        return [BASELINE, *names]

    def style(self, scenario: str) -> Style:
        """The worst scenario has the first colour and a solid line."""
        if scenario == BASELINE:
            return Style(GREY, scenario, opacity=1)
        return nth_style(self.scenarios[::-1].index(scenario), scenario)

    def money(self, value: float, digits: int | None = None) -> str:
        """All amounts have the decimals, and the suffix, that suit the size of the book."""
        scale, suffix, decimals = self._money_form
        text = fixed(value / scale, decimals) if digits is None else number(value / scale, digits)
        return text if math.isnan(value) else text + suffix

    @cached_property
    def _money_form(self) -> tuple[float, str, int]:
        exposure = self["stress/headline"]["exposure"].max() if self.has("stress/headline") else None
        exposure = exposure or self["migration/book_grades"]["exposure"].sum() or 1000
        scale, suffix = (1e9, "bn") if exposure >= 1e11 else (1e6, "m") if exposure >= 1e8 else (1, "")
        decimals = max(5 - math.floor(math.log10(exposure / scale) + 1e-9), 0)
        return scale, suffix, min(decimals, 2) if suffix else decimals

    @property
    def draws(self) -> int:
        return int((self.study["simulation"] or Simulation().settings())["draws"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`stress/summary` with a column for each statistic."""
        return self.by_statistic("stress/summary")

    def by_statistic(self, name: str) -> pd.DataFrame:
        return self._by_statistic(self[name], "value")

    @cached_property
    def total_errors(self) -> pd.DataFrame:
        """The Monte Carlo errors of the totals in `summary`, laid out like it."""
        return self._by_statistic(where(self["stress/summary"], segment=TOTAL), "mc_error")

    @staticmethod
    def _by_statistic(long: pd.DataFrame, column: str) -> pd.DataFrame:
        keys = [key for key in _SUMMARY_KEYS if key in long]
        row = long.groupby(keys, sort=False).ngroup()
        wide = long.assign(row=row).pivot(index="row", columns="statistic", values=column)
        labels = long.loc[~row.duplicated(), keys].reset_index(drop=True)
        return pd.concat([labels, wide[list(long["statistic"].unique())].reset_index(drop=True)], axis=1)

    def opening_period(self, engine: str) -> str:
        """The jump-off."""
        first = parse_period(where(self.summary, engine=engine)["period"].min())[1]
        return self.frequency.label(first - ENGINES[engine].periods_per_step(self.frequency.per_year))

    def step_name(self, engine: str) -> str:
        return "year" if ENGINES[engine].yearly else self.period_name

    def rate_unit(self, engine: str) -> str:
        return "% of loans" if ENGINES[engine].rate_is_stock else f"% per {self.step_name(engine)}"


def where(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    for column, value in values.items():
        table = table[table[column] == value]
    return table


def each(table: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, pd.DataFrame]]:
    """The rows of each value, or of each tuple of values, in the table's own order."""
    return iter(table.groupby(columns[0] if len(columns) == 1 else list(columns), sort=False))


def at_horizon(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of each engine's last period."""
    last = {engine: rows["period"].max() for engine, rows in each(table, "engine")}
    return table[table["period"] == table["engine"].map(last)]


def highest(table: pd.DataFrame, by: str | pd.Series) -> pd.Series:
    values = table[by] if isinstance(by, str) else by
    return table.iloc[values.astype(float).fillna(-math.inf).argmax()]


def lowest(table: pd.DataFrame, by: str) -> pd.Series:
    return highest(table, -table[by])
