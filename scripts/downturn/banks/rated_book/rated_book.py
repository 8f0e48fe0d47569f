"""A book with its risk weights: what the opening tables show, and what a simulation starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from downturn.banks.capital import LEVERAGE, StartingCapital, starting_capital
from downturn.banks.figures import BankFigures
from downturn.banks.rated_book.flows import Obligors
from downturn.banks.risk_weights import BASEL_II, BASEL_III, Accord, irb_weights, standardised_weights
from downturn.base.arrays import Floats, Integers
from downturn.base.rating_bands import Band, band_of
from downturn.base.tables.schema import Tables
from downturn.errors import StudyError, WarningKind, listing, warn
from downturn.study.book import Book, BookPortfolio


@dataclass(frozen=True)
class RatedBook:
    portfolio: BookPortfolio
    book: Book
    figures: BankFigures
    states: Sequence[str]
    positions: pd.DataFrame
    """The columns of `migration/book`, with or without `position` and `rwa`."""
    bands: Sequence[Band]
    """Of each grade; empty when no standardised weight is needed."""
    pds: Floats
    """Of each grade, for IRB weights."""

    @classmethod
    def from_tables(
        cls, portfolio: BookPortfolio, book: Book, figures: BankFigures, states: Sequence[str], tables: Tables
    ) -> "RatedBook":
        grades = tables["migration/book_grades"].set_index("grade").loc[list(states[:-1])]
        bands = [Band(band) for band in grades["band"].fillna("") if band]
        return cls(portfolio, book, figures, states, tables["migration/book"], bands, grades["pd"].to_numpy(float))

    @cached_property
    def grade(self) -> Integers:
        return pd.Index(self.states).get_indexer(self.positions["grade"])

    @cached_property
    def weighted(self) -> Floats:
        """(approaches, states, positions): RWA under the chosen rules, then standardised RWA for an output floor."""
        exposure, lgd, maturity, turnover = (
            self.positions[column].to_numpy(float) for column in ("exposure", "lgd", "maturity", "turnover")
        )
        weights = []
        if self._is_irb:
            weights.append(irb_weights(self._accord, self.pds, lgd, maturity, turnover, self.book.defaulted_lgd_addon))
        if self.bands:
            weights.append(standardised_weights(self._accord, self.bands, lgd, turnover))
        return np.array(weights) * exposure

    @cached_property
    def opening_weighted(self) -> Floats:
        """(approaches, positions)."""
        return self.weighted[:, self.grade, np.arange(len(self.grade))]

    @cached_property
    def exposure_by_state(self) -> Floats:
        return np.bincount(self.grade, self.positions["exposure"].to_numpy(float), len(self.states)).astype(float)

    @cached_property
    def capital(self) -> StartingCapital:
        rwa = self.total_rwa(self.opening_weighted.sum(axis=1)[:, None, None])
        return starting_capital(self.portfolio, self.figures, rwa, np.full((1, 1), self.net_exposure))

    def total_rwa(self, weighted: Floats) -> Floats:
        """`weighted` holds the book's RWA along its first axis, and then its standardised RWA for an output floor."""
        own, *standardised = weighted + self.figures.of(self.portfolio.other_rwa).item()
        floor = self.figures.of(self.portfolio.output_floor).item()
        return np.maximum(own, floor * standardised[0]) if standardised else own

    @property
    def floored_pds(self) -> Floats:
        return np.maximum(self.pds, self._accord.pd_floor)

    @property
    def net_exposure(self) -> float:
        """Less what is provided for on defaulted positions."""
        provisions = (self.positions["exposure"] * self.positions["lgd"])[self.grade == len(self.states) - 1]
        return float(self.exposure_by_state.sum() - provisions.sum())

    def performing(self, with_expected_loss: bool = False, tracked: Floats | None = None) -> tuple[Obligors, Floats]:
        """The performing obligors or pools with exposure, and the number of obligors in each grade that has any.

        IRB expected loss follows the approaches to RWA, if asked for. `tracked` are amounts of each position.
        """
        exposure, lgd, obligors = (self.positions[column].to_numpy(float) for column in ("exposure", "lgd", "obligors"))
        held = (self.grade < len(self.states) - 1) & (exposure > 0)
        owner = pd.factorize(self.positions["obligor"][held], sort=True)[0]
        loss, weighted = exposure * lgd, self.weighted
        if with_expected_loss:
            # What has defaulted is provided for in full, so it adds nothing to the shortfall.
            pds = np.append(self.floored_pds, 0)
            weighted = np.concatenate([weighted, np.outer(pds, loss)[None]])
        tracked = None if tracked is None else tracked[:, held]
        entries = Obligors(self.grade[held], exposure[held], loss[held], weighted[..., held], tracked)
        once = np.unique(owner, return_index=True)[1]
        numbers = np.bincount(entries.grade[once], obligors[held][once]).astype(float)
        return entries.merged(owner), numbers[np.unique(entries.grade)]

    def tables(self) -> dict[str, pd.DataFrame]:
        positions = self.positions.assign(position=np.arange(1, len(self.grade) + 1), rwa=self.opening_weighted[0])
        return {
            "migration/book": positions,
            "migration/book_grades": self._by_grade(positions),
            "migration/opening_capital": self.opening_capital(),
        }

    def _by_grade(self, positions: pd.DataFrame) -> pd.DataFrame:
        first_rows = ~positions["obligor"].duplicated().to_numpy()
        rwa, exposure = np.bincount(self.grade, positions["rwa"], len(self.states)), self.exposure_by_state
        return pd.DataFrame(
            {
                "grade": self.states,
                "band": [*map(str, self.bands), ""] if self.bands else "",
                "pd": [*self.floored_pds, 1.0] if self._is_irb else np.nan,
                "obligors": np.bincount(self.grade[first_rows], positions["obligors"][first_rows], len(self.states)),
                "exposure": exposure,
                "rwa": rwa,
                "risk_weight": rwa / np.where(exposure > 0, exposure, np.nan),
            }
        )

    def opening_capital(self) -> pd.DataFrame:
        start = self.capital
        floored = start.rwa.item() > self.total_rwa(self.opening_weighted.sum(axis=1)[:1])
        rows = [
            (measure, start.capital[measure].item(), denominator.item(), start.minima[measure].item())
            for measure, denominator in start.denominators.items()
        ]
        table = pd.DataFrame(rows, columns=["measure", "capital", "denominator", "minimum"])
        table["ratio"] = table["capital"] / table["denominator"]
        return table.assign(risk_weights=self.portfolio.risk_weights, floored=floored & (table["measure"] != LEVERAGE))

    @property
    def _accord(self) -> Accord:
        return BASEL_II if self.portfolio.risk_weights.startswith("basel2") else BASEL_III

    @property
    def _is_irb(self) -> bool:
        return self.portfolio.risk_weights.endswith("irb")


def rating_bands(portfolio: BookPortfolio, book: Book, grades: Sequence[str]) -> list[Band]:
    """The standardised band of every grade, since an obligor may move to any; empty when the rules need none."""
    if not portfolio.needs_standardised_weights:
        return []
    floored = portfolio.risk_weights.endswith("irb")
    found = {grade: band_of(book.external_ratings.get(grade, grade)) for grade in grades}
    if not any(found.values()):
        warn(
            WarningKind.RISK_WEIGHTS,
            f"portfolio.book: no grade is an agency rating, so {'the output floor weighs' if floored else 'RWA counts'}"
            " all as unrated, whatever the migration. If obligors are rated, map the grades under `external_ratings`.",
        )
        return [Band.UNRATED] * len(grades)
    if unknown := [grade for grade, band in found.items() if band is None]:
        raise StudyError(
            f"{'the output floor needs' if floored else 'standardised weights need'} an agency rating for "
            f"{listing(unknown, 30)}. Map each under `external_ratings`, as in {{{unknown[0]}: BBB}}, or to `unrated`."
        )
    bands = {grade: band for grade, band in found.items() if band}
    _warn_of_odd_bands(bands, [grade for grade in grades if grade not in book.external_ratings])
    return list(bands.values())


def _warn_of_odd_bands(bands: Mapping[str, Band], recognised: Sequence[str]) -> None:
    ranks = [list(Band).index(band) for band in bands.values() if band is not Band.UNRATED]
    if ranks != sorted(ranks):
        warn(
            WarningKind.SUSPECT_INPUT,
            "portfolio.book: a worse grade has a better agency rating. Check `external_ratings` and the grades' order.",
        )
    if recognised and all(len(grade) == 1 for grade in bands):
        warn(
            WarningKind.RISK_WEIGHTS,
            f"portfolio.book: grades {listing(recognised)} are weighted as the agency ratings of those names. "
            "If they are an internal scale, map them under `external_ratings`.",
        )


def opening_book(
    portfolio: BookPortfolio,
    book: Book,
    figures: BankFigures,
    states: Sequence[str],
    positions: pd.DataFrame,
    average_pds: Floats,
) -> RatedBook:
    """The book at the jump-off, checked against the bank's capital."""
    pds = np.array([book.irb_pd.get(grade, pd) for grade, pd in zip(states[:-1], average_pds, strict=True)])
    rated = RatedBook(portfolio, book, figures, states, positions, rating_bands(portfolio, book, states[:-1]), pds)
    if not rated.exposure_by_state[:-1].any():
        raise StudyError("it holds no performing exposure. Give some in at least one grade.")
    if rated.capital.rwa.item() <= 0:
        raise StudyError("its risk-weighted assets are zero, so it has no capital ratio. Give an LGD above zero.")
    if rated.capital.leverage_exposure.item() < rated.net_exposure * (1 - 1e-9):
        raise StudyError(
            f"its net exposure of {rated.net_exposure:g} exceeds `leverage_exposure`. Raise that to include the book."
        )
    for measure, ratio, minimum in rated.opening_capital()[["measure", "ratio", "minimum"]].itertuples(index=False):
        if ratio > 1 or ratio < minimum:
            where = "above 100%" if ratio > 1 else f"below its minimum of {minimum:.1%}"
            warn(
                WarningKind.SUSPECT_INPUT,
                f"portfolio: {measure} opens at {ratio:.1%}, {where}. Check that all capital is given, "
                "in the unit of the exposures.",
            )
            break
    return rated
