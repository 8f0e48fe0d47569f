"""The portfolio against the rest of the study: its mistakes, and keys that would have no effect."""

from collections.abc import Iterator

from downturn.errors import WarningKind, listing, suggestion, warn
from downturn.study.base import Section
from downturn.study.engines import ENGINES, EngineSections
from downturn.study.model import Study
from downturn.study.portfolio import AMOUNTS, LIFETIME_RULES, Portfolio, PortfolioSegment
from downturn.study.simulation import Simulation


def portfolio_mistakes(study: Study, portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    """Each as its dotted key and the advice."""
    modelled = [segment for section in study.segment_engines.values() for segment in section.segments]
    for name, model in portfolio.models.items():
        key = f"portfolio.segments.{name}"
        if name == "total":
            yield key, "results use 'total' for all segments together. Rename it."
        elif model not in modelled and model == name:
            yield key, f"no engine models this segment. {suggestion(name, modelled)}"
        elif model not in modelled:
            yield f"{key}.model", f"no engine models '{model}'. {suggestion(model, modelled)}"
    simulated = (study.simulation or Simulation()).steps(study.frequency)
    horizon, per_year = portfolio.horizon or simulated, study.frequency.per_year
    if horizon > simulated:
        yield "portfolio.horizon", f"only {simulated} periods are simulated. Lower it, or raise `simulation.horizon`."
        return
    if portfolio.book and portfolio.horizon and horizon < per_year:
        yield "portfolio.horizon", f"the rated book moves in whole years. Raise it to {per_year} or more."
    for key in AMOUNTS:
        yield from _amount_mistakes(f"portfolio.{key}", getattr(portfolio, key), list(study.all_scenarios), horizon)


def _amount_mistakes(key: str, amount: object, scenarios: list[str], horizon: int) -> Iterator[tuple[str, str]]:
    if isinstance(amount, list) and len(amount) < horizon:
        remedy = "Give one for each period, or lower `portfolio.horizon`."
        yield key, f"the list has {len(amount)} values, but the horizon is {horizon} periods. {remedy}"
    if not isinstance(amount, dict):
        return
    for scenario, path in amount.items():
        if scenario not in scenarios:
            yield f"{key}.{scenario}", f"there is no scenario '{scenario}'. {suggestion(scenario, scenarios)}"
        yield from _amount_mistakes(f"{key}.{scenario}", path, scenarios, horizon)
    if missing := [scenario for scenario in scenarios if scenario not in amount]:
        yield key, f"it has no amount for the scenario {listing(missing)}. Give one for every scenario, if only 0."


def warn_of_portfolio(portfolio: Portfolio, engines: EngineSections) -> None:
    keys_by_remedy: dict[str, list[str]] = {}
    for key, remedy in _idle_keys(portfolio, engines):
        keys_by_remedy.setdefault(remedy, []).append(f"portfolio.{key}")
    for remedy, keys in keys_by_remedy.items():
        verb, them = ("has", "it") if len(keys) == 1 else ("have", "them")
        warn(
            WarningKind.SUSPECT_INPUT, f"{listing(keys)} {verb} no effect without {remedy}. Add that, or remove {them}."
        )
    if portfolio.provisions == "ifrs9" and portfolio.book and portfolio.book.stage2_downgrades is None:
        warn(
            WarningKind.STRESSED_LOSSES,
            "portfolio.book: no loan ever reaches stage 2, so IFRS 9 allowances are too low under stress. Give "
            "`stage2_downgrades`.",
        )
    for engine, section in engines.segment_engines.items():
        left_out = [name for name, model in portfolio.models.items() if model not in section.segments]
        if portfolio.provisions != "at_default" and 0 < len(left_out) < len(portfolio.segments):
            warn(
                WarningKind.STRESSED_LOSSES,
                f"portfolio.allowance is the whole bank's, but {engine} does not model {listing(left_out)}, so their "
                "part of it is released as profit. Give each of them a `model` in that engine.",
            )


def _idle_keys(portfolio: Portfolio, engines: EngineSections) -> Iterator[tuple[str, str]]:
    """Each key that differs from its default to no effect, with what it would need."""
    provides_ahead = portfolio.provisions != "at_default"
    has_irb = portfolio.has_irb_book or any(segment.irb for segment in portfolio.segments.values())
    has_default_rates = any(
        not ENGINES[engine].rate_is_stock and model in section.segments
        for engine, section in engines.segment_engines.items()
        for model in portfolio.models.values()
    )
    needs: dict[str, tuple[object, str]] = {
        "catch_up": (provides_ahead, "a rule under `provisions`"),
        "reversion": (provides_ahead, "a rule under `provisions`"),
        "allowance": (provides_ahead or portfolio.expected_loss_deduction, "a rule under `provisions`"),
        "tax_credit": (portfolio.tax_rate, "a `tax_rate`"),
        "buffer": (portfolio.payout, "a `payout`"),
        "rwa_rule": (portfolio.segments or portfolio.rwa_rule == "weights", "`segments`"),
        "rwa": (portfolio.segments, "`segments`"),
        "balance_sheet": (portfolio.book or has_default_rates, "a model of default rates"),
        "minimum_tier1_ratio": (portfolio.tier1_capital, "`tier1_capital`"),
        "minimum_total_capital_ratio": (portfolio.total_capital, "`total_capital`"),
        "minimum_leverage_ratio": (portfolio.tier1_capital or portfolio.leverage_exposure, "`leverage_exposure`"),
        "risk_weights": (portfolio.book, "a rated `book`"),
        "output_floor": (portfolio.book and portfolio.risk_weights == "basel3_irb", "a `book` under `basel3_irb`"),
        "expected_loss_deduction": (has_irb or not portfolio.expected_loss_deduction, "IRB exposures"),
    }
    yield from _unmet(portfolio, "", needs)
    if portfolio.book:
        needs = {
            "stage2_downgrades": (portfolio.provisions == "ifrs9", "`provisions: ifrs9`"),
            "interest_rate": (portfolio.provisions in LIFETIME_RULES, "`provisions: lifetime` or `ifrs9`"),
            "maturity": (portfolio.has_irb_book or portfolio.provisions in LIFETIME_RULES, "IRB or lifetime losses"),
            "turnover": (portfolio.risk_weights != "basel2_standardised", "IRB or Basel III `risk_weights`"),
            "external_ratings": (portfolio.needs_standardised_weights, "standardised weights or an output floor"),
            "irb_pd": (portfolio.has_irb_book, "IRB `risk_weights`"),
            "defaulted_lgd_addon": (portfolio.has_irb_book, "IRB `risk_weights`"),
        }
        yield from _unmet(portfolio.book, "book.", needs)
    for name, segment in portfolio.segments.items():
        model = portfolio.models[name]
        modelled_by = [engine for engine, section in engines.segment_engines.items() if model in section.segments]
        yield from _unmet(segment, f"segments.{name}.", _segment_needs(portfolio, segment, modelled_by))


def _segment_needs(
    portfolio: Portfolio, segment: PortfolioSegment, engines: list[str]
) -> dict[str, tuple[object, str]]:
    stocks = [ENGINES[engine].rate_is_stock for engine in engines]
    by_weights, for_life = portfolio.rwa_rule == "weights", portfolio.provisions in LIFETIME_RULES
    uses_irb = by_weights or portfolio.expected_loss_deduction
    is_corporate = by_weights and segment.irb and segment.irb.asset_class == "corporate"
    follows_cycle = segment.starting_rate is not None or segment.stages or (segment.irb and segment.irb.sensitivity)
    return {
        "write_offs": (any(stocks), "a model of the segment's NPL ratio"),
        "write_off_rate": (any(stocks), "a model of the segment's NPL ratio"),
        "obligors": (not all(stocks), "a model of the segment's default rate"),
        "lgd_model": ("default_rate" in engines, "the `default_rate` engine"),
        "risk_weight": (by_weights, "`rwa_rule: weights`"),
        "irb": (uses_irb, "`rwa_rule: weights`"),
        "maturity": (for_life or is_corporate, "`provisions: lifetime` or `ifrs9`"),
        "interest_rate": (for_life, "`provisions: lifetime` or `ifrs9`"),
        "long_run_rate": (portfolio.provisions != "at_default", "a rule under `provisions`"),
        "reference_rate": (follows_cycle, "`starting_rate`, `stages` or `irb.sensitivity`"),
    }


def _unmet(section: Section, prefix: str, needs: dict[str, tuple[object, str]]) -> Iterator[tuple[str, str]]:
    for key, (is_met, remedy) in needs.items():
        if not is_met and getattr(section, key) != type(section).model_fields[key].default:
            yield prefix + key, remedy
