"""Expressions with their series names expanded, as a graph in which equal sub-expressions are one object.

Sharing keeps the work linear however often a series is reused, and nothing here recurses across definitions.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from downturn.errors import StudyError, suggestion
from downturn.study.expressions import Call, Column, Name, Node, Number, parse_expression, render, walk
from downturn.study.signatures import HISTORY_ONLY

if TYPE_CHECKING:
    from downturn.data.reading.source_data import SourceData

Item = TypeVar("Item", bound=Hashable)
WHOLE_SAMPLE = HISTORY_ONLY | {"hp_trend"}


@dataclass(eq=False, repr=False)
class Term:
    """A function of other terms, or a leaf: `number`, `dummy`, `column`, or a `known` series without a definition."""

    function: str
    operands: tuple["Term", ...]
    options: Mapping[str, Any]
    label: str
    """What messages call it: the name of a series that it defines, or else its text."""
    names: list[str] = field(default_factory=list)
    """The series that it defines."""
    spellings: list[str] = field(default_factory=list)
    """For a column, the ways in which the study writes its name."""

    def __post_init__(self) -> None:
        has_data = self.is_data or self.function in WHOLE_SAMPLE
        # Numbers and dummies alone: defined in every period, at any frequency.
        self.deterministic: bool = not has_data and all(operand.deterministic for operand in self.operands)
        # How many periods back its lags and rolling means look.
        self.reach: int = self.options.get("k", 0) + max((operand.reach for operand in self.operands), default=0)

    @property
    def is_data(self) -> bool:
        """Whether only history gives it: no formula leads from simulated paths to it."""
        return self.function in ("column", "known") or self.function in HISTORY_ONLY

    @property
    def future_operands(self) -> tuple["Term", ...]:
        """Those that matter after the jump-off, where a spliced series is its new definition."""
        return self.operands[1:] if self.function == "splice" else self.operands

    @property
    def column(self) -> Column:
        return Column(self.options["source"], self.options["column"])


def inputs_first(root: Item, inputs: Callable[[Item], Iterable[Item]] = attrgetter("operands")) -> list[Item]:
    """The root and all that it needs, each once and after its inputs."""
    order, seen, stack = [], {root}, [(root, iter(inputs(root)))]
    while stack:
        term, rest = stack[-1]
        if unseen := next((operand for operand in rest if operand not in seen), None):
            seen.add(unseen)
            stack.append((unseen, iter(inputs(unseen))))
        else:
            order.append(term)
            stack.pop()
    return order


def names_in(expression: str) -> list[str]:
    """The series that an expression names itself."""
    return list(dict.fromkeys(node.name for node in walk(parse_expression(expression)) if isinstance(node, Name)))


class Terms:
    """The graph of one study, grown on demand."""

    def __init__(self, definitions: Mapping[str, str], sources: Mapping[str, "SourceData"], known: Collection[str]):
        self._definitions, self._sources, self._known = definitions, sources, known
        self._named: dict[str, Term] = {}
        self._shared: dict[tuple[object, ...], Term] = {}

    def of(self, expression: str) -> Term:
        if expression in self._definitions:
            return self._series(expression)
        return self._build(parse_expression(expression))

    def _series(self, name: str) -> Term:
        waiting = {} if name in self._named else {name: None}
        while waiting:
            current = next(reversed(waiting))
            needed = next((other for other in self._names_behind(current) if other not in self._named), None)
            if needed is None:
                self._define(waiting.popitem()[0])
            elif needed in waiting:
                raise _circular(list(waiting)[list(waiting).index(needed) :])
            else:
                waiting[needed] = None
        return self._named[name]

    def _names_behind(self, name: str) -> list[str]:
        if name in self._definitions:
            return names_in(self._definitions[name])
        if name in self._known:
            return []
        if name in self._sources:
            raise StudyError(f"'{name}' is a source. Name one of its columns, as in {name}[\"column\"].")
        raise StudyError(f"unknown series '{name}'. {suggestion(name, [*self._definitions, *self._known])}")

    def _define(self, name: str) -> None:
        if name in self._definitions:
            term = self._build(parse_expression(self._definitions[name]))
        else:
            term = self._term("known", (), {"name": name}, name)
        term.names.append(name)
        term.label = term.names[0]
        self._named[name] = term

    def _build(self, node: Node) -> Term:
        match node:
            case Name(name):
                return self._series(name)
            case Number(value):
                return self._term("number", (), {"value": value}, render(node))
            case Column(source, spelling):
                column = (self._sources[source].find(spelling) if source in self._sources else None) or spelling
                term = self._term("column", (), {"source": source, "column": column}, render(node))
                if spelling not in term.spellings:
                    term.spellings.append(spelling)
                return term
        return self._call(node, tuple(map(self._build, node.operands)))

    def _call(self, node: Call, operands: tuple[Term, ...]) -> Term:
        """Changes and gaps become pointwise functions of a lag or a trend, so that few functions look across time."""
        function, options, label = node.function, dict(node.options), render(node)
        if function == "dummy":
            return self._term(function, (), {"ranges": tuple(text for _, text in node.options)}, label)
        if function == "splice":
            if any(operand.deterministic for operand in operands):
                raise StudyError(f"{label} needs two series of data, not a number or a dummy.")
            # Its text finds it again in the whole data, from which a back-test takes the link.
            options["text"] = label
        if function == "lag" and options["k"] == 0:
            return operands[0]
        if function in ("diff", "growth", "log_growth", "hp_cycle", "hp_gap"):
            base = "hp_trend" if function.startswith("hp_") else "lag"
            reference = self._term(base, operands, options, render(Call(base, node.operands, node.options)))
            return self._term("-" if function in ("diff", "hp_cycle") else function, (*operands, reference), {}, label)
        return self._term(function, operands, options, label)

    def _term(self, function: str, operands: tuple[Term, ...], options: Mapping[str, Any], label: str) -> Term:
        key = (function, frozenset(operands) if function in ("+", "*") else operands, *options.items())
        return self._shared.setdefault(key, Term(function, operands, options, label))


def _circular(names: list[str]) -> StudyError:
    first = names.index(min(names))
    circle = [*names[first:], *names[: first + 1]]
    shown = circle if len(circle) <= 8 else [*circle[:6], "...", circle[-1]]
    return StudyError(f"the definition is circular: {' -> '.join(shown)}. Define one of them from a source.")
