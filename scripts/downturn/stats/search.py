"""A specification search: the models that it tries, its rules and its ranking."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import comb, isnan, nan

from downturn.errors import StudyError
from downturn.study.base import Search
from downturn.study.limits import MAX_SEARCH_MODELS


def candidate_models(search: Search) -> Iterator[tuple[str, ...]]:
    """Every set of up to `max_regressors` terms, smallest first, with one lag of each candidate at most."""
    terms = search.terms()
    lagged = [[term for term in terms if terms[term] == candidate] for candidate in search.candidates]
    sizes = range(1, min(search.max_regressors, len(lagged)) + 1)
    total = sum(comb(len(lagged), size) * len(lagged[0]) ** size for size in sizes)
    if total > MAX_SEARCH_MODELS:
        raise StudyError(
            f"the search would fit {total:,} models; the limit is {MAX_SEARCH_MODELS:,}. "
            "Lower max_regressors, or give fewer candidates or lags."
        )
    for size in sizes:
        for chosen in combinations(lagged, size):
            yield from product(*chosen)


@dataclass(frozen=True)
class Verdict:
    """How one model of a search fared."""

    broken_rules: tuple[str, ...]
    """In words."""
    wrong_sign: bool = False
    bic: float = nan
    """NaN for a model that could not be fitted."""

    @property
    def fitted(self) -> bool:
        return not isnan(self.bic)

    @property
    def tier(self) -> int:
        """0 passes every rule, 1 has the expected signs, 2 has a wrong sign, 3 could not be fitted.

        A wrong sign turns a stress test upside down, so it is worse than all other broken rules together.
        """
        if not self.fitted:
            return 3
        if self.wrong_sign:
            return 2
        return 1 if self.broken_rules else 0


def ranking(verdict: Verdict) -> tuple[int, float]:
    """The sort key of every search: the best tier first, and within it the lowest BIC."""
    return verdict.tier, verdict.bic if verdict.fitted else 0.0


@dataclass(frozen=True)
class Effect:
    """A candidate's coefficient, signed as its effect on the rate."""

    term: str
    estimate: float
    p_value: float
    equation: str = ""
    """Named where one model has several equations."""


def has_wrong_sign(expected: str, effect: float) -> bool:
    return (expected == "+" and effect < 0) or (expected == "-" and effect > 0)


class SearchRules:
    """The rules that every engine's search applies."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._candidates = search.terms()

    def exclusions(self, model: tuple[str, ...]) -> list[str]:
        """The candidates of this model that may not enter together, in words."""
        present = {self._candidates[term] for term in model}
        together = ([name for name in names if name in present] for names in self._search.exclusive)
        return [f"{' and '.join(names)} are exclusive" for names in together if len(names) > 1]

    def judge(self, effects: Iterable[Effect], bic: float, also_broken: Sequence[str] = ()) -> Verdict:
        """Each candidate must have its expected sign and be significant. `also_broken` are an engine's own rules."""
        broken = []
        wrong_sign = False
        for effect in effects:
            where = f" in {effect.equation}" if effect.equation else ""
            expected = self._search.candidates[self._candidates[effect.term]]
            if has_wrong_sign(expected, effect.estimate):
                wrong_sign = True
                broken.append(f"{effect.term} has the wrong sign{where}")
            if not effect.p_value <= self._search.significance:
                broken.append(f"{effect.term} is not significant{where}")
        return Verdict((*broken, *also_broken), wrong_sign, bic)
