"""A file of banks, as the report sees it: its cases, the worst of them, and how banks are listed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from downturn.base.formats import Format, fixed
from downturn.report.blocks import Table
from downturn.report.results import Results, each, where
from downturn.report.tabulate import Shown, listed
from downturn.study.engines import engine_title

SYSTEM = "system"
CASE = ["engine", "scenario"]
_BANK_IN_CASE = [*CASE, "bank"]


@dataclass(frozen=True)
class System:
    results: Results

    @classmethod
    def of(cls, results: Results) -> "System | None":
        return cls(results) if results.has("banks/system") else None

    @cached_property
    def banks(self) -> pd.DataFrame:
        """`banks/headline` without its sums. `room` is the lowest ratio less the minimum."""
        rows = self.results["banks/headline"]
        rows = rows[rows["bank"] != SYSTEM]
        return rows.join(self._up_to_the_low(rows), on=_BANK_IN_CASE).assign(
            room=rows["lowest_ratio"] - rows["minimum_ratio"],
            assets_in_breach=rows["assets"] * rows["breach_probability"],
        )

    def _up_to_the_low(self, banks: pd.DataFrame) -> pd.DataFrame:
        """Income and impairments over opening RWA until the lowest ratio, and the first period below the minimum."""
        known = banks.set_index(_BANK_IN_CASE)[["lowest_period", "minimum_ratio", "rwa"]].add_prefix("own_")
        lines = self.results["banks/accounts"][[*_BANK_IN_CASE, "period", "income", "impairment", "capital_ratio"]]
        lines = lines.join(known, on=_BANK_IN_CASE)
        sums = lines[lines["period"] <= lines["own_lowest_period"]].groupby(_BANK_IN_CASE)[["income", "impairment"]]
        below = lines[lines["capital_ratio"] < lines["own_minimum_ratio"]].groupby(_BANK_IN_CASE)["period"]
        parts = sums.sum().reindex(known.index).div(known["own_rwa"], axis=0)
        return parts.assign(impairment=-parts["impairment"], below_from=below.first())

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The system's row for each engine and scenario, with what is expected to be in breach at any time."""
        sums = self.banks.groupby(CASE, sort=False).agg(
            banks=("bank", "size"),
            in_breach=("breach_probability", "sum"),
            in_any_breach=("any_breach_probability", "sum"),
            assets_in_breach=("assets_in_breach", "sum"),
        )
        cases = where(self.results["banks/headline"], bank=SYSTEM).join(sums, on=CASE)
        return cases.assign(asset_share=cases["assets_in_breach"] / cases["assets"])

    @cached_property
    def worst_first(self) -> list[pd.Series]:
        """By the shortfall, and without any by the system's lowest ratio and its loss."""
        ranked = self.cases.sort_values(["shortfall", "lowest_ratio", "loss"], ascending=[False, True, False])
        return [case for _, case in ranked.iterrows()]

    @property
    def worst(self) -> pd.Series:
        return self.worst_first[0]

    @cached_property
    def paths(self) -> pd.DataFrame:
        """`banks/system` with a column for each statistic."""
        return self.results.by_statistic("banks/system")

    @cached_property
    def _banks_by_case(self) -> dict[tuple[str, str], pd.DataFrame]:
        return dict(each(self.banks, *CASE))

    def banks_under(self, case: pd.Series) -> pd.DataFrame:
        return self._banks_by_case[case["engine"], case["scenario"]]

    def path(self, case: pd.Series, measure: str) -> pd.DataFrame:
        return where(self._system_paths, engine=case["engine"], scenario=case["scenario"], measure=measure)

    @cached_property
    def _system_paths(self) -> pd.DataFrame:
        return where(self.paths, group=SYSTEM)

    @property
    def has_several_engines(self) -> bool:
        return self.cases["engine"].nunique() > 1

    @property
    def step_name(self) -> str:
        names = {self.results.step_name(engine) for engine in self.cases["engine"]}
        return names.pop() if len(names) == 1 else "period"

    @property
    def has_other_minima(self) -> bool:
        """Whether some bank breaches another minimum more often than that of CET1."""
        return bool((self.banks["any_breach_probability"] > self.banks["breach_probability"] + 1e-9).any())

    @property
    def assets_name(self) -> str:
        """What weighs a bank."""
        portfolio = self.results.study["portfolio"]
        return "assets" if portfolio["total_assets"] else "exposure" if portfolio["leverage_exposure"] else "loans"

    def name(self, case: pd.Series) -> str:
        engine = f" ({engine_title(case['engine']).lower()})" if self.has_several_engines else ""
        return f"{case['scenario']}{engine}"

    def money(self, value: float) -> str:
        return amounts_like([value])(value)

    def table(self, title: str, source: str, columns: Sequence[str | Shown], rows: pd.DataFrame, **texts: str) -> Table:
        """Banks differ in size by many digits, so amounts are written out, with the decimals that these rows need."""
        schema = self.results.schemas[source]
        amounts = {column.name for column in schema.columns if "exposures" in column.unit}
        shown = [Shown(column) if isinstance(column, str) else column for column in columns]
        shown = [
            replace(own, write=amounts_like(rows[own.name])) if own.name in amounts and not own.write else own
            for own in shown
        ]
        return listed(self.results, title, source, shown, rows, classes="banks", **texts)


def amounts_like(values: Sequence[float] | pd.Series) -> Format:
    """With at least three digits of the largest. An amount is never rounded to nothing."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    decimals = min(max(2 - math.floor(math.log10(largest)), 0), 6) if largest else 0
    least = 10.0**-decimals
    return lambda value: f"<{fixed(least, decimals)}" if 0 < value < least / 2 else fixed(value, decimals * bool(value))


def expected_banks(count: float) -> str:
    """A mean over draws, which is never rounded to none."""
    if 0 < count < 0.05:
        return "<0.1"
    return fixed(count, 0 if count >= 20 or abs(count - round(count)) < 1e-9 else 1)


def bank_label(bank: pd.Series) -> str:
    return f"{bank['name']} ({bank['bank']})" if bank["name"] else f"bank {bank['bank']}"
