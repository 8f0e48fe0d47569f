"""Risk measures of one engine's book under one scenario."""

import numpy as np
import pandas as pd

from downturn.analysis.stress.absorption import absorption_table
from downturn.analysis.stress.distribution import Distribution
from downturn.analysis.stress.merging import Simulated
from downturn.analysis.stress.tally import LOSS_UNIT, TOTAL
from downturn.banks.capital import LEVERAGE
from downturn.banks.outcome import StartingBalanceSheet
from downturn.base.arrays import Floats

HISTOGRAM_BINS = 80


def risk_tables(simulated: Simulated, starting: StartingBalanceSheet) -> dict[str, pd.DataFrame]:
    breaches = _breaches(simulated, starting)
    return {
        "stress/headline": _headline(simulated, starting, breaches),
        "stress/risk": _risk(simulated, starting),
        "stress/breach": breaches,
        "stress/absorption": absorption_table(simulated, starting),
        "stress/loss_distribution": _histogram(simulated.at_horizon("cumulative_loss")),
    }


def _headline(simulated: Simulated, starting: StartingBalanceSheet, breaches: pd.DataFrame) -> pd.DataFrame:
    labels, ratio = simulated.select("capital_ratio", TOTAL)
    loss, low = simulated.at_horizon("cumulative_loss"), int(np.argmin(ratio.mean))
    row = {
        "book": ", ".join(segment for segment, exposure in starting.exposures.items() if exposure),
        "exposure": sum(starting.exposures.values()),
        "capital": starting.capital,
        "rwa": starting.rwa,
        "opening_ratio": starting.ratios["capital_ratio"],
        "lowest_ratio": ratio.mean[low],
        "lowest_period": labels["period"][low],
        "lowest_ratio_q1": simulated.at_horizon("lowest_capital_ratio").quantile(0.01)[0],
        "loss": loss.mean[0],
        "loss_q99": loss.quantile(0.99)[0],
        "minimum_ratio": starting.minima["capital_ratio"],
        "breach_probability": breaches.loc[breaches["measure"] == "capital_ratio", "probability_so_far"].iloc[-1],
        "any_breach_probability": simulated.counts["any breach"][0] / ratio.draws,
    }
    return pd.DataFrame([row | _binding(simulated, starting)])


def _binding(simulated: Simulated, starting: StartingBalanceSheet) -> dict[str, object]:
    """The minimum that is breached most often. Among equals, the one with the least capital to spare at its low."""
    lowest, urgency = {}, {}
    for measure in starting.given:
        lowest[measure] = simulated.select(measure, TOTAL)[1].mean.min()
        denominator = starting.leverage_exposure if measure == LEVERAGE else starting.rwa
        spare_capital = (lowest[measure] - starting.minima[measure]) * denominator
        urgency[measure] = (simulated.counts[f"breach {measure}"][1, -1], -spare_capital)
    binding = max(urgency, key=urgency.__getitem__)
    return {
        "binding_measure": binding,
        "binding_minimum": starting.minima[binding],
        "binding_opening_ratio": starting.ratios[binding],
        "binding_lowest_ratio": lowest[binding],
        "binding_breach_probability": urgency[binding][0] / simulated.distribution.draws,
    }


def _risk(simulated: Simulated, starting: StartingBalanceSheet) -> pd.DataFrame:
    labels, losses = simulated.select("cumulative_loss")
    exposures = {**starting.exposures, TOTAL: sum(starting.exposures.values())}
    shortfall, _ = losses.shortfall()
    is_total = (labels["segment"] == TOTAL).to_numpy()
    contribution = shortfall.copy()
    contribution[~is_total] = _contributions(simulated, losses.rows(is_total), exposures[TOTAL]).ravel()
    table = labels[["segment", "period"]].assign(
        exposure=labels["segment"].map(exposures),
        expected_loss=losses.mean,
        unexpected_loss_99=losses.quantile(0.99) - losses.mean,
        unexpected_loss_999=losses.quantile(0.999) - losses.mean,
        expected_shortfall=shortfall,
        contribution=contribution,
    )
    return table[table["exposure"].notna()]


def _contributions(simulated: Simulated, total: Distribution, exposure: float) -> Floats:
    """Each segment's mean loss in the total's worst 1%, (steps, segments)."""
    in_bin = np.maximum(np.diff(total.shares, axis=1) * total.draws, 1)
    means = simulated.counts["tail losses"] * (exposure * LOSS_UNIT) / in_bin[..., None]
    parts = np.einsum("tb,tbs->ts", total.tail_weights(), means)
    # The shortfall takes each bin at its midpoint; spread that small difference so that the parts add up.
    sizes = np.abs(parts) / np.maximum(np.abs(parts).sum(axis=1, keepdims=True), 1e-300)
    return parts + sizes * (total.shortfall()[0] - parts.sum(axis=1))[:, None]


def _breaches(simulated: Simulated, starting: StartingBalanceSheet) -> pd.DataFrame:
    frames = []
    for measure, minimum in starting.minima.items():
        labels, ratio = simulated.select(measure, TOTAL)
        now, so_far = simulated.counts[f"breach {measure}"] / ratio.draws
        error = np.sqrt(so_far * (1 - so_far) / ratio.draws) * ratio.clustering
        columns = {"minimum": minimum, "probability": now, "probability_so_far": so_far, "mc_error": error}
        columns |= {"opening": starting.ratios[measure], "given": measure in starting.given}
        frames.append(labels[["measure", "period"]].assign(**columns))
    return pd.concat(frames, ignore_index=True)


def _histogram(loss: Distribution) -> pd.DataFrame:
    lowest, highest = loss.quantile(1e-4)[0], loss.quantile(1 - 1e-4)[0]
    if highest == lowest:
        return pd.DataFrame({"bin": [1], "lower": lowest, "upper": highest, "probability": 1.0})
    edges = np.linspace(lowest, highest, HISTOGRAM_BINS + 1)
    shares = np.interp(edges, loss.grid[0], loss.shares[0])
    shares[0] = 1e-4
    numbers = np.arange(1, len(edges))
    return pd.DataFrame({"bin": numbers, "lower": edges[:-1], "upper": edges[1:], "probability": np.diff(shares)})
