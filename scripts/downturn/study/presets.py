"""`preset: robust`, written out as ordinary keys. docs/recommended-settings.md gives the reasons.

Half of the draws follow the study's own equation with its safeguards. The rest follow two plainer ones that err in
other ways, so the bands widen where the three disagree, which is mostly in a recession.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from downturn.study.default_rate import DefaultRate
from downturn.study.expressions import Call, Column, Name, Node, parse_expression, render, walk
from downturn.study.portfolio_view import PortfolioView
from downturn.study.sector_equation import Specification
from downturn.study.specifications import MAIN, OUTPUT, PLAIN, STATIC, named_in, require_named

Engine = TypeVar("Engine", DefaultRate, PortfolioView)
Keys = dict[str, Any]
YEARS_AHEAD = 2
OUTPUT_NAMES = re.compile(
    # The last group is GDP in other European languages, as a word of its own.
    r"gdp|gnp|gross.domestic.product|output|activity|production|(?<![a-z])(pib|bip|pil|bbp|bnp|bkt|hdp|pkb|gsyh)(?![a-z])",
    re.IGNORECASE,
)
OTHER_MEASURES = re.compile(r"gap|cycle|trend|defl|nominal|debt|credit|ratio|to_?gdp|share", re.IGNORECASE)
_GROWTH = re.compile(r"growth|^diff$|change|chg|yoy|qoq", re.IGNORECASE)
_NAMED_SO = re.compile(r"(real_?|r)?(gdp|gnp|output)_?growth", re.IGNORECASE)


def with_preset(section: Engine, per_year: int, variables: list[str], series: Mapping[str, str]) -> Engine:
    """Keys that the study gives are left as they are, so doing this twice changes nothing."""
    keys: Keys = section.settings()
    horizon = YEARS_AHEAD * per_year
    if section.output_growth is None:
        known = [*variables, *section.projected().values()]
        keys["output_growth"] = next((text for text in known if _is_output_growth(text, series)), False)
    safeguards: Keys = {"calibration_horizon": horizon}
    if isinstance(section, PortfolioView):
        safeguards |= {"macro_correlation": False, "shrinkage": True, "error_correction": "auto"}
        safeguards["standard_errors"] = "corrected"
    else:
        safeguards |= {"dynamics": "ar1"}
    keys |= {key: value for key, value in safeguards.items() if keys[key] is None}

    for name in fitted_segments(section):
        segment = keys["segments"][name]
        regressors = segment["regressors"] if segment["regressors"] is not None else keys["regressors"] or []
        dummies = [term for term in regressors if not any(isinstance(node, Column) for node in _nodes(term, series))]
        pooled = next((own for own in (segment["pooled"], keys["pooled"]) if own is not None), True)
        if isinstance(section, PortfolioView):
            own = section.equation(name, MAIN)
            pooled &= own.standard_errors != "classical"
            is_unset = section.error_correction is None and segment["error_correction"] is None
            if is_unset and _is_rebased(own, series):
                segment["error_correction"] = False
            # Without a level in the main equation, a lasting dummy is a drift there too, and the user is told so.
            keeps_drift = own.transform != "logit" and not (own.error_correction or is_unset)
            as_changes = {term: _as_change(term, series, keeps_drift) for term in dummies}
            members = _of_portfolio_view(own, keys["output_growth"], as_changes, pooled)
        else:
            members = _of_default_rate(keys["output_growth"], dummies, pooled, horizon)
        given = keys["specifications"] if segment["specifications"] is None else segment["specifications"]
        segment["specifications"] = members | (given or {})
        require_named(named_in(segment["use"]), segment["specifications"], f"{name} has")
    others = [PLAIN if isinstance(section, PortfolioView) else STATIC, *[OUTPUT] * bool(keys["output_growth"])]
    offered = {name for segment in keys["segments"].values() for name in segment["specifications"] or ()}
    if OUTPUT in named_in(keys["use"]).keys() - offered:
        raise ValueError(f"`use` names '{OUTPUT}', but no series of GDP growth was found. Set `output_growth`.")
    # A static factor forgets where the rate stands today, so it never gets more than a quarter.
    shares = {PLAIN: 0.5} if others == [PLAIN] else dict.fromkeys(others, 0.25)
    if keys["use"] is None and offered.issuperset(others):
        keys["use"] = {MAIN: 1 - sum(shares.values())} | shares
    return type(section).model_validate(keys)


def fitted_segments(section: DefaultRate | PortfolioView) -> list[str]:
    """The preset leaves given equations alone."""
    segments = section.segments.items()
    return [name for name, own in segments if own.coefficients is None and not getattr(own, "models", None)]


def _of_portfolio_view(main: Specification, output: str, dummies: Mapping[str, str], pooled: bool) -> Keys:
    """Equations in changes, with few parameters and no pull towards a level that the future may not share.

    `dummies` gives each of the main equation's the form that it takes in those.
    """
    plain = {"transform": "logit_change", "own_lags": 1, "error_correction": False, "shrinkage": False}
    plain |= {"calibration_horizon": 0, "pooled": pooled}
    members: Keys = {PLAIN: plain | {"pooled": pooled and not (main.search and main.search.average)}}
    regressors = list(dict.fromkeys(dummies.get(term, term) for term in main.regressors))
    if regressors != list(main.regressors):
        members[PLAIN] |= {"regressors": regressors, "search": main.search}
    if output:
        members[OUTPUT] = plain | {"regressors": list(dict.fromkeys([output, *dummies.values()]))}
    return members


def _as_change(dummy: str, series: Mapping[str, str], keeps_drift: bool) -> str:
    """A lasting shift in level is one change, in the period of the break. Left as it is, it would be a drift."""
    if not _has_open_end(dummy, series):
        return dummy
    root = next(node for node in _nodes(dummy, series) if not isinstance(node, Name))
    if isinstance(root, Call) and root.function == "diff":
        return f"diff({render(root.operands[0])})"
    return dummy if keeps_drift else f"diff({render(parse_expression(dummy))})"


def _is_rebased(main: Specification, series: Mapping[str, str]) -> bool:
    """Whether it takes out the jump at a break and no more. Error correction would pull towards the old level."""
    breaks = [list(_nodes(term, series)) for term in main.regressors if _has_open_end(term, series)]
    calls = [{node.function for node in nodes if isinstance(node, Call)} for nodes in breaks]
    return bool(breaks) and all("diff" in functions for functions in calls)


def _has_open_end(text: str, series: Mapping[str, str]) -> bool:
    """Of a term that is made of dummies alone."""
    nodes = list(_nodes(text, series))
    dummies = [node for node in nodes if isinstance(node, Call) and node.function == "dummy"]
    spans = [str(span).strip() for node in dummies for _, span in node.options]
    is_open = any(span.startswith("..") or span.endswith("..") for span in spans)
    return is_open and not any(isinstance(node, Column) for node in nodes)


def _of_default_rate(output: str, dummies: list[str], pooled: bool, horizon: int) -> Keys:
    """An AR(1) factor reads the slopes from short-run changes, which misses effects that take time."""
    slump = {"regressors": [f"rolling_mean({output}, {horizon})", *dummies], "pooled": pooled}
    return {STATIC: {"dynamics": "static"}} | ({OUTPUT: slump} if output else {})


def _is_output_growth(text: str, series: Mapping[str, str]) -> bool:
    """By the names of its series, columns and functions. A lag of it does not count.

    A series that the study calls GDP growth may be made of several columns, as when it is spliced or deflated.
    """
    nodes = list(_nodes(text, series))
    if isinstance(nodes[0], Name) and _NAMED_SO.fullmatch(nodes[0].name):
        return True
    names = [node.name if isinstance(node, Name) else node.column for node in nodes if isinstance(node, Name | Column)]
    functions = [node.function for node in nodes if isinstance(node, Call)]
    columns = {node for node in nodes if isinstance(node, Column)}
    return (
        any(map(OUTPUT_NAMES.search, names))
        and not any(map(OTHER_MEASURES.search, names + functions))
        and any(map(_GROWTH.search, names + functions))
        and "lag" not in functions
        and len(columns) == 1
    )


def _nodes(text: str, series: Mapping[str, str]) -> Iterator[Node]:
    """Of an expression, and of the series that it is made of."""
    waiting, seen = [text], set()
    while waiting:
        for node in walk(parse_expression(waiting.pop())):
            yield node
            if isinstance(node, Name) and node.name in series and node.name not in seen:
                seen.add(node.name)
                waiting.append(series[node.name])
