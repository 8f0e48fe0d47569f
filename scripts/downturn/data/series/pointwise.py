"""Functions of one period's values. History and simulated draws go through the same formulas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Floats
from downturn.data.series.terms import Term


@dataclass(frozen=True)
class Pointwise:
    """`formula` gives NaN or infinity outside its domain. `fault` says why, naming the operands as {0} and {1}."""

    formula: Callable[..., Floats]
    fault: str = "the result is too large"
    remedy: str = "Rescale it."


def _logit(x: Floats) -> Floats:
    return np.log(x / (1 - x))


def _probit(x: Floats) -> Floats:
    from scipy.special import ndtri

    return ndtri(x)


def _growth(x: Floats, earlier: Floats) -> Floats:
    ratio = x / earlier
    return np.where(ratio < 0, np.nan, ratio - 1)


def _real_rate(nominal: Floats, inflation: Floats) -> Floats:
    # Equal to (1 + nominal) / (1 + inflation) - 1, without the cancellation.
    return np.where(inflation <= -1, np.nan, (nominal - inflation) / (1 + inflation))


def _clip(x: Floats, low: float | None, high: float | None) -> Floats:
    return np.clip(x, low, high)


def _power(base: Floats, exponent: Floats) -> Floats:
    # NaN ** 0 and 1 ** NaN are 1, but a missing value must stay missing.
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)


_NOT_A_FRACTION = ("{0} is not strictly between 0 and 1", "Divide a percentage by 100, or bound it with clip().")
_CHANGES_SIGN = ("{0} changes sign or is zero", "Use diff() instead.")

POINTWISE = {
    "+": Pointwise(np.add),
    "-": Pointwise(np.subtract),
    "*": Pointwise(np.multiply),
    "/": Pointwise(np.divide, "it divides by {1}, which is zero", "Bound the divisor with clip()."),
    "**": Pointwise(_power, "{0} has no finite real power {1}", "Bound it with clip()."),
    "abs": Pointwise(np.abs),
    "clip": Pointwise(_clip),
    "exp": Pointwise(np.exp, "{0} is too large"),
    "sqrt": Pointwise(np.sqrt, "{0} is negative", "Bound it with clip()."),
    "log": Pointwise(np.log, "{0} is zero or negative", "Bound it with clip(), or use its level or diff()."),
    "logit": Pointwise(_logit, *_NOT_A_FRACTION),
    "probit": Pointwise(_probit, *_NOT_A_FRACTION),
    "growth": Pointwise(_growth, *_CHANGES_SIGN),
    "log_growth": Pointwise(lambda x, earlier: np.log(x / earlier), *_CHANGES_SIGN),
    "real_rate": Pointwise(_real_rate, "{1} is -100% or less", "Give both rates as fractions, not in percent."),
    "hp_gap": Pointwise(lambda x, trend: (x - trend) / np.abs(x), "{0} is zero", "Use hp_cycle() instead."),
}


def apply(term: Term, *operands: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return POINTWISE[term.function].formula(*operands, **term.options)


def undefined(term: Term, where: str) -> str:
    """The message for a term that has no value `where`, with its remedy."""
    function = POINTWISE[term.function]
    fault = function.fault.format(*(operand.label for operand in term.operands))
    return f"{term.label} is undefined {where}: {fault}. {function.remedy}"


def rolling_mean(values: Floats, k: int) -> Floats:
    """The mean of each value and the k - 1 before it; NaN unless all are there."""
    padded = np.concatenate([np.full(k, np.nan), values])
    return np.lib.stride_tricks.sliding_window_view(padded, k)[1:].mean(axis=1)


def shifted(values: Floats, k: int) -> Floats:
    return np.concatenate([np.full(k, np.nan), values])[: len(values)]
