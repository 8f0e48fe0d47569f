"""How numbers and names are written. A missing number is a dash."""

import math
from collections.abc import Callable
from typing import Any

Format = Callable[[Any], str]
MISSING = "–"
RATIOS = {
    "capital_ratio": "CET1",
    "tier1_ratio": "Tier 1",
    "total_capital_ratio": "Total capital",
    "leverage_ratio": "Leverage",
}


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def fixed(value: float, decimals: int = 2) -> str:
    if is_missing(value):
        return MISSING
    text = f"{value:z,.{decimals}f}" if abs(value) < 1e15 else f"{value:.3e}"
    return text.replace("-", "−").replace("inf", "∞")


def count(value: float) -> str:
    return fixed(value, 0)


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, but never rounded left of the point."""
    if is_missing(value) or value == 0 or math.isinf(value):
        return fixed(value, 0)
    if abs(value) < 1e-4:
        return f"{value:.{digits - 2}e}".replace("-", "−")
    return fixed(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0))


def plain(value: float) -> str:
    """Without trailing zeros, for numbers that someone typed."""
    text = number(value, 6)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def parsable(value: float, digits: int = 6) -> str:
    """As a program would read it back: ASCII, and no separators."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def for_terminal(text: str) -> str:
    """Formatted numbers without the signs that a Windows pipe cannot encode."""
    return text.replace("−", "-").replace(MISSING, "").replace("∞", "inf")


def percent(value: float) -> str:
    """Two decimals, or more where a small rate would keep fewer than two digits."""
    if is_missing(value):
        return MISSING
    if 1e-12 < abs(value) < 1e-6:
        return "<0.0001%" if value > 0 else ">−0.0001%"
    decimals = -1 - math.floor(math.log10(abs(value))) if 1e-6 <= abs(value) < 1e-3 else 2
    return f"{fixed(100 * value, min(decimals, 4))}%"


def share(value: float) -> str:
    return MISSING if is_missing(value) else f"{fixed(100 * value, 0)}%"


def share_with_error(value: float, error: float | None) -> str:
    return share(value) + ("" if error is None or is_missing(error) else f" ± {share(error)}")


def relative_gap(gap: float | None, error: float | None, base: float) -> str:
    """A difference and its standard error, in percent of `base`."""
    if gap is None or is_missing(gap) or not base:
        return MISSING
    return "+" * (gap / base >= 0.005) + share_with_error(gap / base, None if error is None else error / base)


def chance(value: float) -> str:
    """A simulated probability, which is never rounded to certainty."""
    if value in (0, 1):
        return share(value)
    if value < 1e-4 or value > 1 - 1e-4:
        return "<0.01%" if value < 0.5 else ">99.99%"
    return MISSING if is_missing(value) else f"{fixed(100 * value)}%"


def points(value: float) -> str:
    """A difference of two fractions, in percentage points."""
    return fixed(100 * value)


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else fixed(value, 3)


def odds(value: float) -> str:
    if is_missing(value) or value >= 0.1:
        return share(value)
    return "under 1 in a billion" if value < 1e-9 else f"1 in {count(float(f'{1 / value:.2g}'))}"


def stars(value: float) -> str:
    return "*" * sum(value < level for level in (0.1, 0.05, 0.01))


def words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return MISSING if is_missing(value) else str(value)


def statistic_name(statistic: str) -> str:
    if statistic.startswith("q"):
        return f"{statistic[1:]}%"
    return {"mean": "Mean", "sd": "S.d.", "es99": "ES 99%"}[statistic]


def counted(amount: int, noun: str, plural: str = "") -> str:
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def span(values: Any, write: Format) -> str:
    """The range of a column: `1.2 to 3.4`, or one number where the ends agree."""
    lowest, highest = write(values.min()), write(values.max())
    return lowest if lowest == highest else f"{lowest} to {highest}"
