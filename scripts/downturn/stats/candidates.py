"""The models that a specification search tries."""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb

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


class SearchRules:
    """The rules that every engine's search applies; each returns the broken ones in words."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._candidates = search.terms()

    def exclusions(self, model: tuple[str, ...]) -> list[str]:
        present = {self._candidates[term] for term in model}
        together = ([name for name in names if name in present] for names in self._search.exclusive)
        return [f"{' and '.join(names)} are exclusive" for names in together if len(names) > 1]

    def objections(self, term: str, effect: float, p_value: float) -> list[str]:
        """`effect` is signed as the term's effect on the rate."""
        expected = self._search.candidates[self._candidates[term]]
        broken = []
        if (expected == "+" and effect < 0) or (expected == "-" and effect > 0):
            broken.append(f"{term} has the wrong sign")
        if not p_value <= self._search.significance:
            broken.append(f"{term} is not significant")
        return broken
