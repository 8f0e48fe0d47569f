"""The accounts of all banks together, and what they say about the fall of the capital ratio."""

from itertools import product

import numpy as np
import pandas as pd

from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import TOTAL
from downturn.banks.accounts import LINES
from downturn.banks.capital import CET1, RISK_BASED
from downturn.banks.rated_book.rated_book import RatedBook
from downturn.banks.rated_book.simulation import BookSimulation
from downturn.banks.segments.book import SegmentBook
from downturn.banks.system import Banks
from downturn.study.engines import ENGINES


def account_tables(simulated: Simulated, banks: Banks) -> dict[str, pd.DataFrame]:
    accounts = pd.DataFrame({line: simulated.bank_means[line].sum(axis=1) for line in LINES})
    accounts[CET1] = simulated.select(CET1, TOTAL)[1].mean
    accounts["period"] = banks.timeline.labels[1:]
    tables = {"stress/accounts": accounts, "stress/waterfall": _waterfall(accounts, banks)}
    if "stage_mix" in simulated.means:
        tables["stress/stage_mix"] = _stage_mix(simulated, banks)
    return tables


def _waterfall(accounts: pd.DataFrame, banks: Banks) -> pd.DataFrame:
    starting = banks.starting
    so_far = accounts.iloc[: int(np.argmin(accounts[CET1])) + 1]
    lowest = so_far.iloc[-1]
    amounts = {
        "opening": starting.capital,
        "income": so_far["income"].sum(),
        "impairments": -so_far["impairment"].sum(),
        "other_losses": -so_far["other_losses"].sum(),
        "tax": -so_far["tax"].sum(),
        "distributions": -so_far["dividends"].sum() - so_far["fixed_distributions"].sum(),
        "deduction": -lowest["deduction"],
    }
    rows = [(item, amount, amount / starting.rwa) for item, amount in amounts.items()]
    from_rwa = lowest[CET1] - sum(ratio for *_, ratio in rows)
    rows += [("rwa", lowest["rwa"] - starting.rwa, from_rwa), ("lowest", lowest["capital"], lowest[CET1])]
    table = pd.DataFrame(rows, columns=["item", "amount", "ratio"])
    # Adding zero takes the sign from a negative zero.
    table[["amount", "ratio"]] += 0.0
    periods = [banks.timeline.labels[0]] + [lowest["period"]] * (len(table) - 1)
    return table.assign(order=np.arange(1, len(table) + 1), period=periods)


def _stage_mix(simulated: Simulated, banks: Banks) -> pd.DataFrame:
    mix = simulated.means["stage_mix"]
    mix = np.concatenate([mix, mix.sum(axis=1, keepdims=True)], axis=1)
    table = pd.DataFrame(product(banks.timeline.labels, [*banks.book.exposures, TOTAL]), columns=["period", "segment"])
    table[["stage1", "stage2", "stage3"]] = mix.reshape(-1, 3)
    return table


def segment_rates(engine: str, banks: Banks | None) -> pd.DataFrame:
    rows = []
    if banks and isinstance(banks.book, SegmentBook):
        keys = ["write_off_rate"] * ENGINES[engine].rate_is_stock + ["reference_rate", "long_run_rate"]
        for segment, key in product(banks.book.segments, keys):
            if (rates := getattr(segment.risk, key)) is not None:
                is_given = getattr(banks.portfolio.segments[segment.name], key) is not None
                rows.append((engine, segment.name, key, rates.mean(), not is_given))
    return pd.DataFrame(rows, columns=["engine", "segment", "key", "rate", "estimated"])


def rated_book_tables(simulated: Simulated, banks: Banks) -> dict[str, pd.DataFrame]:
    if not isinstance(banks.book, BookSimulation):
        return {}
    return {
        "stress/grade_mix": _grade_mix(simulated, banks.book.rated, banks.timeline.labels),
        "stress/capital_fall": _capital_fall(simulated, banks),
    }


def _grade_mix(simulated: Simulated, book: RatedBook, periods: list[str]) -> pd.DataFrame:
    exposure = np.vstack([book.exposure_by_state, simulated.means["grade_mix"]])
    share = exposure / exposure.sum(axis=1, keepdims=True)
    table = pd.DataFrame(product(periods, book.states), columns=["period", "grade"])
    return table.assign(exposure=exposure.ravel(), share=share.ravel())


def _capital_fall(simulated: Simulated, banks: Banks) -> pd.DataFrame:
    starting = banks.starting
    line = {name: simulated.bank_means[name].sum(axis=1) for name in LINES}
    charges = line["impairment"] - line["loss"] + line["other_losses"] + line["tax"]
    charges += line["dividends"] + line["fixed_distributions"]
    parts = {
        "from_losses": line["loss"].cumsum(),
        "from_income": 0 - line["income"].cumsum(),
        "from_other": charges.cumsum() + line["deduction"],
    }
    fall = pd.DataFrame(product(banks.timeline.labels[1:], RISK_BASED), columns=["period", "measure"])
    fall["opening"] = fall["measure"].map(starting.ratios)
    ratios = np.column_stack([simulated.select(measure, TOTAL)[1].mean for measure in RISK_BASED])
    fall["fall"] = fall["opening"] - ratios.ravel()
    for name, amounts in parts.items():
        fall[name] = np.repeat(amounts, len(RISK_BASED)) / starting.rwa
    return fall.assign(from_rwa=fall["fall"] - fall[list(parts)].sum(axis=1))
