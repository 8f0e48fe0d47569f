"""What a macro model's variables determine directly, or by undoing simple arithmetic."""

from collections.abc import Mapping, Sequence

from downturn.data.series.terms import Term, inputs_first


def solved_terms(variables: Sequence[Term]) -> dict[Term, Term]:
    """A formula in the variables for each term that can be solved for.

    A variable `100 * x`, `x - 2` or `log(x)` gives x, and so do the two variables `x - y` and `y`. A change of x
    gives it too, by the function `level`, which goes on from history.
    """
    solved: dict[Term, Term] = {}
    given = dict.fromkeys(variables)
    while found := next(filter(None, (_solve(term, given) for term in given)), None) or _level(given):
        unknown, formula = found
        solved[unknown], given[unknown] = formula, None
    return solved


def _solve(term: Term, given: Mapping[Term, None]) -> tuple[Term, Term] | None:
    if term.function == "splice":
        new = term.operands[1]
        return None if _follows_from(given, new) else (new, Term("splice", (term, term), {}, new.label))
    unknowns = [operand for operand in term.operands if operand not in given and not operand.deterministic]
    if len(unknowns) != 1 or _follows_from(given, unknowns[0]):
        return None
    (unknown,) = unknowns
    is_left = unknown is term.operands[0]
    other = term.operands[-1 if is_left else 0]
    is_scale = other.function == "number" and other.options["value"] != 0
    operands: tuple[Term, ...]
    match term.function:
        case "+":
            function, operands = "-", (term, other)
        case "-":
            function, operands = ("+", (term, other)) if is_left else ("-", (other, term))
        case "*" if is_scale:
            function, operands = "/", (term, other)
        case "/" if is_scale and is_left:
            function, operands = "*", (term, other)
        case "log":
            function, operands = "exp", (term,)
        case _:
            return None
    return unknown, Term(function, operands, {}, unknown.label)


def _level(given: Mapping[Term, None]) -> tuple[Term, Term] | None:
    """Of several changes of one series the shortest is used, so the order of the variables does not matter."""
    changes = [term for term in given if _is_change(term) and not _follows_from(given, term.operands[0])]
    if not changes:
        return None
    change = min(changes, key=lambda term: (term.operands[1].options["k"], term.label))
    return change.operands[0], Term("level", (change,), {"change": change.function}, change.operands[0].label)


def change_behind(term: Term) -> Term | None:
    """The difference or growth rate of which the term is a multiple, if any."""
    while term.function in ("*", "/"):
        rest = [operand for operand in term.operands if operand.function != "number"]
        if len(rest) != 1 or (term.function == "/" and rest[0] is not term.operands[0]):
            return None
        (term,) = rest
    return term if _is_change(term) else None


def _is_change(term: Term) -> bool:
    if term.function not in ("-", "growth", "log_growth"):
        return False
    now, earlier = term.operands
    return earlier.function == "lag" and earlier.operands[0] is now


def _follows_from(given: Mapping[Term, None], root: Term) -> bool:
    """Such a term keeps its own formula: with the variables x and diff(x), lag(x) must still start from history."""
    needed = inputs_first(root, lambda term: () if term in given else term.future_operands)
    return all(term in given or not term.is_data for term in needed)
