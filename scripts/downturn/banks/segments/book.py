"""The segments that one engine covers, in money."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from downturn.banks.capital import StartingCapital, less_losses, starting_capital
from downturn.banks.figures import BankFigures, is_shared, of_banks, over_banks
from downturn.banks.loans import LoanPaths, LoanTotals
from downturn.banks.risk_weights import defaulted_weight
from downturn.banks.segments.history import History, with_history
from downturn.banks.segments.starting import Segment, starting_segment
from downturn.banks.segments.unit_paths import Rules, UnitPaths
from downturn.banks.timeline import Timeline
from downturn.base.arrays import Floats, Integers, accumulate
from downturn.credit.engine import NPL_RATIO, CreditPaths, Setting, Simulator
from downturn.economy.draws import Noise
from downturn.errors import WarningKind, listing, warn
from downturn.study.portfolio import Portfolio


@dataclass(frozen=True)
class SegmentBook:
    segments: Sequence[Segment]
    capital: StartingCapital
    rules: Rules
    rwa_rule: str
    banks: int

    @property
    def exposures(self) -> dict[str, Floats]:
        return {segment.name: segment.exposure for segment in self.segments}

    @property
    def steps_ahead(self) -> int:
        return max(self.rules.steps_ahead(segment.risk) for segment in self.segments)

    def run(self, paths: CreditPaths, noise: Noise) -> "_SegmentRun":
        return _SegmentRun(self, paths, noise)


def segment_book(
    simulator: Simulator, portfolio: Portfolio, figures: BankFigures, setting: Setting, timeline: Timeline
) -> SegmentBook | None:
    """The part of the portfolio that the engine covers, if any."""
    rules = Rules(timeline, portfolio.provisions, portfolio.balance_sheet == "constant")
    models = portfolio.models
    segments = []
    for name in _in_order_of_results(
        simulator.segments, [name for name in models if models[name] in simulator.segments]
    ):
        if models.get(name) not in simulator.segments:
            continue
        segment = starting_segment(name, portfolio, figures)
        if simulator.measure == NPL_RATIO:
            segment = replace(segment, risk=replace(segment.risk, obligors=None))
        history = History.of(simulator, segment.model, setting)
        looks_beyond = rules.steps_ahead(segment.risk) > setting.horizon
        segments.append(with_history(segment, portfolio.segments[name].write_offs, history, figures, looks_beyond))
    if portfolio.rwa is None or not any(segment.exposure.any() for segment in segments):
        if segments:
            warn(
                WarningKind.SUSPECT_INPUT,
                f"portfolio.segments: there is no exposure in {listing(segment.name for segment in segments)}, so "
                "their engine gives no losses or capital ratios. Check `exposure`.",
            )
        return None
    # Beside a rated book, `other_rwa` is that book's, and `rwa` is the whole bank's already.
    rwa = figures.of(portfolio.rwa) + figures.of(0 if portfolio.book else portfolio.other_rwa)
    loans = sum((segment.exposure for segment in segments), np.zeros((1, 1)))
    capital = starting_capital(portfolio, figures, rwa, loans)
    return SegmentBook(segments, capital, rules, portfolio.rwa_rule or "less_losses", len(figures.ids))


def require_consistent_figures(portfolio: Portfolio, figures: BankFigures) -> None:
    """What can be checked before any engine is fitted."""
    for name in portfolio.segments:
        starting_segment(name, portfolio, figures)
    starting_capital(portfolio, figures, np.ones((1, 1)), np.ones((1, 1)))


def _in_order_of_results(modelled: Sequence[str], held: Sequence[str]) -> list[str]:
    return [*modelled, *sorted(set(held) - set(modelled))]


class _SegmentRun:
    def __init__(self, book: SegmentBook, paths: CreditPaths, noise: Noise) -> None:
        self._book, self._paths, self._steps = book, paths, book.rules.timeline.steps
        self._names = _in_order_of_results(paths.segments, list(book.exposures))
        self._places = {name: place for place, name in enumerate(self._names)}
        self._generators = {
            segment.name: noise.generator(f"default_rate/defaults/{segment.name}")
            for segment in book.segments
            if segment.risk.obligors is not None and not noise.muted
        }
        self._shared = {segment.name for segment in book.segments if is_shared(segment.risk)}
        self._kept: dict[str, UnitPaths] = {}
        self._losses = np.zeros((self._steps, len(self._names), noise.count))
        self._defaults, self._at_risk = np.zeros((2, self._steps, noise.count))
        self._own_rates: dict[str, Floats] = {}
        self._own_sums: dict[str, Floats] = {}
        self._stage_mix = np.zeros((self._steps + 1, len(book.segments), 3))
        self._has_stages = any(segment.risk.stages for segment in book.segments) or book.rules.provisions == "ifrs9"

    def loans(self, banks: Integers) -> LoanPaths:
        performing, stage2, allowance, expected_loss, weighted = (_Sum(self._steps + 1) for _ in range(5))
        loss, defaulted_rwa = _Sum(self._steps), _Sum(self._steps)
        by_weights = self._book.rwa_rule == "weights"
        for position, segment in enumerate(self._book.segments):
            unit = self._unit_paths(segment, banks)
            exposure, lgd = of_banks(segment.exposure, banks), of_banks(segment.lgd, banks)
            at_stake = exposure * lgd
            performing.add(exposure, unit.performing)
            stage2.add(exposure, unit.stage2)
            loss.add(at_stake, unit.loss)
            allowance.add(at_stake, unit.allowance)
            if unit.irb is not None:
                weighted.add(at_stake, unit.irb[0])
                expected_loss.add(at_stake, unit.irb[1])
            elif by_weights and segment.risk_weight is not None:
                weighted.add(exposure * of_banks(segment.risk_weight, banks), unit.performing)
                weight = defaulted_weight(lgd if unit.severity is None else lgd * unit.severity)
                defaulted_rwa.add(exposure * weight, unit.added_to_defaulted)
            for_each_bank = np.ones(len(banks))
            self._record(position, unit, exposure[:, 0] * for_each_bank, at_stake[:, 0] * for_each_bank)

        opening_rwa = of_banks(self._book.capital.rwa, banks)
        if by_weights:
            rwa = opening_rwa + (weighted.total[1:] - weighted.total[0]) + accumulate(defaulted_rwa.total)
        elif self._book.rwa_rule == "less_losses":
            rwa = less_losses(opening_rwa, accumulate(loss.total))
        else:
            rwa = opening_rwa * np.ones((self._steps, 1, 1))
        return LoanPaths(performing.total, stage2.total, allowance.total, expected_loss.total, loss.total, rwa)

    def _unit_paths(self, segment: Segment, banks: Integers) -> UnitPaths:
        if segment.name in self._kept:
            return self._kept[segment.name]
        is_shared_by_banks = segment.name in self._shared
        risk = segment.risk if is_shared_by_banks else of_banks(segment.risk, banks)
        generator = self._generators.get(segment.name)
        unit = UnitPaths(risk, self._book.rules, self._paths, self._places[segment.model], generator)
        if is_shared_by_banks and len(banks) < self._book.banks:
            self._kept[segment.name] = unit
        return unit

    def _record(self, position: int, unit: UnitPaths, exposure: Floats, at_stake: Floats) -> None:
        """Adds some banks' part of a segment to the system's."""
        name = self._book.segments[position].name
        self._losses[:, self._places[name]] += over_banks(unit.loss, at_stake)
        if self._paths.starting_npl_ratios is None:
            defaults, at_risk = over_banks(unit.defaults, exposure), over_banks(unit.performing[:-1], exposure)
            if name in self._shared:
                self._own_rates[name] = unit.rates[:, 0]
                sums = self._defaults, self._at_risk
            else:
                if name not in self._own_sums:
                    self._own_sums[name] = np.zeros((2, *self._defaults.shape))
                sums = self._own_sums[name][0], self._own_sums[name][1]
            np.add(sums[0], defaults, out=sums[0])
            np.add(sums[1], at_risk, out=sums[1])
        if self._has_stages:
            stage2 = 0 if unit.stage2 is None else over_banks(unit.stage2, exposure).mean(axis=1)
            self._stage_mix[:, position, 0] += over_banks(unit.performing, exposure).mean(axis=1) - stage2
            self._stage_mix[:, position, 1] += stage2
            self._stage_mix[1:, position, 2] += over_banks(unit.added_to_defaulted, exposure).mean(axis=1).cumsum()

    def totals(self) -> LoanTotals:
        models = {segment.name: segment.model for segment in self._book.segments}
        (modelled,) = self._paths.by_segment.values()
        rates = modelled[: self._steps].take([self._places[models.get(name, name)] for name in self._names], axis=1)
        starting_ratios = self._paths.starting_npl_ratios
        total_rate = (
            self._own_default_rates(rates) if starting_ratios is None else self._npl_ratio(rates, starting_ratios)
        )
        means = {"stage_mix": self._stage_mix} if self._has_stages else {}
        return LoanTotals(self._names, rates, self._losses, total_rate, means)

    def _own_default_rates(self, rates: Floats) -> Floats:
        """Puts the banks' own rates in place of the engine's, and returns the rate of all segments together."""
        for name, own in self._own_rates.items():
            rates[:, self._places[name]] = own
        all_defaults, all_at_risk = self._defaults, self._at_risk
        for name, (defaults, at_risk) in self._own_sums.items():
            np.divide(defaults, at_risk, out=rates[:, self._places[name]], where=at_risk > 0)
            all_defaults, all_at_risk = all_defaults + defaults, all_at_risk + at_risk
        return all_defaults / np.where(all_at_risk > 0, all_at_risk, 1)

    def _npl_ratio(self, ratios: Floats, starting_ratios: Floats) -> Floats:
        gross_loans = np.zeros(ratios.shape[1:])
        for segment in self._book.segments:
            exposure = np.broadcast_to(segment.exposure, (self._book.banks, 1)).sum()
            gross_loans[self._places[segment.name]] = exposure / (1 - starting_ratios[self._places[segment.model]])
        total: Floats = np.einsum("tsd,sd->td", ratios, gross_loans) / gross_loans.sum(axis=0)
        return total


class _Sum:
    """Of amounts times unit paths. It spans banks and draws only once a term does."""

    def __init__(self, length: int) -> None:
        self.total: Floats = np.zeros((length, 1, 1))

    def add(self, amount: Floats, unit_path: Floats | None) -> None:
        if unit_path is None:
            return
        term = amount * unit_path
        if all(own >= other for own, other in zip(term.shape, self.total.shape, strict=True)):
            term += self.total
            self.total = term
        else:
            self.total = self.total + term
