"""A specification search: the models that it tries, its rules and its ranking."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import comb, isnan, nan

from downturn.errors import StudyError
from downturn.study.base import Search
from downturn.study.limits import MAX_SEARCH_MODELS


def candidate_models(search: Search) -> Iterator[tuple[str, ...]]:
    """Every set of up to `max_regressors` terms, smallest first, with one lag of each candidate at most.

    Sets that `exclusive` rules out are never fitted. They are listed only as long as the list stays within the limit.
    """
    terms = search.terms()
    lagged = {name: [term for term in terms if terms[term] == name] for name in search.candidates}
    lags = len(set(search.lags))
    sizes = range(1, min(search.max_regressors, len(lagged)) + 1)
    total = sum(comb(len(lagged), size) * lags**size for size in sizes)
    exclusive = search.exclusive if total > MAX_SEARCH_MODELS else []
    chosen_sets = []
    count = 0
    for chosen in _compatible_sets(list(lagged), exclusive, sizes[-1]):
        chosen_sets.append(chosen)
        count += lags ** len(chosen)
        if count > MAX_SEARCH_MODELS:
            size = "too many" if exclusive else f"{total:,}"
            raise StudyError(
                f"the search would fit {size} models; the limit is {MAX_SEARCH_MODELS:,}. "
                "Lower max_regressors, give fewer candidates or lags, or make more of them `exclusive`."
            )
    for chosen in chosen_sets:
        yield from product(*(lagged[name] for name in chosen))


def _compatible_sets(names: list[str], exclusive: list[list[str]], largest: int) -> Iterator[tuple[str, ...]]:
    """Smallest first, each size grown from the one before."""
    rivals = {name: {other for group in exclusive if name in group for other in group} for name in names}
    sets: list[tuple[str, ...]] = [()]
    for _ in range(largest):
        smaller, sets = sets, []
        for chosen in smaller:
            later = names[names.index(chosen[-1]) + 1 :] if chosen else names
            for name in later:
                if rivals[name].isdisjoint(chosen):
                    sets.append((*chosen, name))
                    yield sets[-1]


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
