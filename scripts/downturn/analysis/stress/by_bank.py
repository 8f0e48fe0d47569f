"""The tables with a row for each bank or group, for one engine and scenario."""

import numpy as np
import pandas as pd

from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.summary import statistics_table
from downturn.analysis.stress.tally import OF_GROUP
from downturn.banks.accounts import LINES
from downturn.banks.capital import CET1, LEAST_DENOMINATOR
from downturn.banks.figures import SYSTEM
from downturn.banks.system import Banks
from downturn.study.portfolio import Concentration

LARGEST_BORROWERS = (1, 3, 5)
_SUMMED = ("exposure", "assets", "capital", "rwa", "loss", "shortfall")


def bank_tables(simulated: Simulated, banks: Banks, system: pd.Series) -> dict[str, pd.DataFrame]:
    """`system` is the row of `stress/headline`."""
    headline = _headline(simulated, banks)
    tables = {"banks/accounts": _accounts(simulated, banks), "banks/headline": _with_system(headline, system)}
    if banks.figures.are_from_file:
        tables["banks/system"] = _distributions(simulated)
    if banks.portfolio.concentration:
        tables["banks/concentration"] = _concentration(simulated, banks, banks.portfolio.concentration, headline)
    return tables


def _accounts(simulated: Simulated, banks: Banks) -> pd.DataFrame:
    periods = banks.timeline.labels[1:]
    keys = pd.MultiIndex.from_product([banks.figures.ids, periods], names=["bank", "period"]).to_frame(index=False)
    return keys.assign(**{line: simulated.bank_means[line].T.ravel() for line in LINES})


def _headline(simulated: Simulated, banks: Banks) -> pd.DataFrame:
    figures, start, means = banks.figures, banks.book.capital, simulated.bank_means
    capital, rwa = figures.for_each_bank(start.capital[CET1]), figures.for_each_bank(start.rwa)
    columns = {
        "bank": figures.ids,
        "name": figures.names,
        "group": figures.groups,
        "exposure": banks.exposure,
        "assets": banks.assets,
        "capital": capital,
        "rwa": rwa,
        "opening_ratio": capital / rwa,
        "lowest_ratio": means[CET1].min(axis=0),
        "lowest_period": np.array(banks.timeline.labels[1:])[means[CET1].argmin(axis=0)],
        "loss": means["loss"].sum(axis=0),
        "minimum_ratio": figures.for_each_bank(start.minima[CET1]),
    }
    worst = {name: means[name] for name in ("breach_probability", "any_breach_probability", "shortfall")}
    return pd.DataFrame(columns | worst)


def _with_system(headline: pd.DataFrame, system: pd.Series) -> pd.DataFrame:
    """One bank's surplus does not help another, so shortfalls add up."""
    row = {"bank": SYSTEM, "name": "", "group": ""} | {column: headline[column].sum() for column in _SUMMED}
    row |= {column: system[column] for column in headline.columns if column not in row}
    table = pd.concat([headline, pd.DataFrame([row])], ignore_index=True)
    return table.assign(loss_rate=table["loss"] / table["exposure"].where(table["exposure"] > 0))


def _distributions(simulated: Simulated) -> pd.DataFrame:
    names = [name for name in simulated.labels["measure"].unique() if name.startswith(OF_GROUP)]
    parts = list(filter(None, (simulated, simulated.coarse)))
    measures = ((name.removeprefix(OF_GROUP), *part.select(name)) for name in names for part in parts)
    table = statistics_table(measures, [CET1])
    # A quantile is interpolated within its bin, but that of a count is a count.
    is_count = (table["measure"] == "banks_in_breach") & table["statistic"].str.startswith("q")
    table.loc[is_count, "value"] = np.ceil(table.loc[is_count, "value"] - 1e-3) + 0.0
    return table.rename(columns={"segment": "group"})


def _concentration(simulated: Simulated, banks: Banks, keys: Concentration, headline: pd.DataFrame) -> pd.DataFrame:
    figures = banks.figures
    exposures = np.array([figures.for_each_bank(figures.of(exposure)) for exposure in keys.exposures])
    largest_first = -np.sort(-exposures, axis=0)
    lgd = figures.for_each_bank(figures.of(keys.lgd))
    rwa = np.maximum(simulated.bank_means["rwa"], LEAST_DENOMINATOR * headline["rwa"].to_numpy())
    frames = []
    for borrowers in sorted({min(number, len(exposures)) for number in LARGEST_BORROWERS}):
        exposure = largest_first[:borrowers].sum(axis=0)
        loss = exposure * lgd
        after = {
            "opening_ratio": (headline["capital"] - loss) / headline["rwa"],
            "lowest_ratio": (simulated.bank_means[CET1] - loss / rwa).min(axis=0),
        }
        frames.append(headline[["bank"]].assign(borrowers=borrowers, exposure=exposure, loss=loss, **after))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
