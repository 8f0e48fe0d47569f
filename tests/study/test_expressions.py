import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.errors import StudyError
from downturn.study.expressions import Call, Column, Name, Number, parse_expression, render, walk
from downturn.study.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from downturn.study.signatures import SIGNATURES


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a + b * c", "a + (b * c)"),
        ("a - b - c", "(a - b) - c"),
        ("-a ^ 2", "-(a ** 2)"),
        ("2 * a ^ 2", "2 * (a ** 2)"),
        ("lag(x)", "lag(x, k=1)"),
        ("hp_gap(x, lambda=1600, one_sided=true)", "hp_gap(x, 1600, True)"),
        ("aggregate(x, mean)", "aggregate(x, 'mean')"),
        ("disaggregate(x, 'sum', method='Chow-Lin')", "disaggregate(x, 'sum', method='chow_lin')"),
        ("disaggregate(x, 'sum', method='denton-cholette')", "disaggregate(x, 'sum')"),
        ("dummy(2009)", 'dummy("2009")'),
        ("a +\n b", "a + b"),
    ],
)
def test_spellings_that_mean_the_same(text, same):
    assert parse_expression(text) == parse_expression(same)


def test_reserved_words_and_other_alphabets_are_names():
    assert parse_expression("yield - işsizlik") == Call("-", (Name("yield"), Name("işsizlik")))
    assert parse_expression("1e-3") == Number(0.001)


def test_a_column_name_is_kept_to_the_letter():
    assert parse_expression(r"""a["it's #1 ^ geo\time"]""") == Column("a", r"it's #1 ^ geo\time")


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.__class__",
        "x.mean()",
        "(lambda: 1)()",
        "[a for a in x]",
        "open('file')",
        "eval('1')",
        "f'{x}'",
        "(a := 1)",
        "a if b else c",
        "a; b",
        "log(*x)",
        "log(**x)",
        "a[b]",
        "a['b']['c']",
        "a < b",
        "'text'",
        "1j",
        "a # note",
        "a\0",
        "",
    ],
)
def test_python_is_refused(text):
    with pytest.raises(StudyError):
        parse_expression(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lagg(x)", "Did you mean 'lag'"),
        ("lag(x, -1)", "whole number from 0"),
        ("lag(x, 1.5)", "whole number"),
        ("lag(x, 1000000000)", "to 1200"),
        ("aggregate(x)", "needs `how`"),
        ("aggregate(x, 'avg')", '"mean", "sum", "last"'),
        ("hp_gap(x, 0)", "positive"),
        ("diff(x, 1, k=2)", "does not take"),
        ("clip(x)", "low"),
        ("clip(x, 2, 1)", "above"),
        ("dummy()", "ranges in quotes"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("x + " * MAX_EXPRESSION_LENGTH + "x", "longer than"),
        ("-" * (MAX_EXPRESSION_DEPTH + 1) + "x", "nested"),
        ("log(" * 150 + "x" + ")" * 150, "nested"),
        ("(" * 900 + "x" + ")" * 900, "cannot read"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_and_limits_are_explained(text, message):
    with pytest.raises(StudyError, match=message):
        parse_expression(text)


@pytest.mark.parametrize(
    "text",
    [
        'disaggregate(a["x"], "sum", indicator=y, method="chow_lin")',
        "clip(x, high=2)",
        "hp_gap(x, one_sided=true)",
        "hp_trend(x, 1234567.5)",
        "(a - b) / (0.123456789 - lag(c, 4))",
        "(-2) ** x",
        'dummy("2020Q1..", "1999")',
    ],
)
def test_messages_quote_an_expression_that_means_the_same(text):
    tree = parse_expression(text)
    assert parse_expression(render(tree)) == tree


PIECES = [*SIGNATURES, *"()[],.+-*/^='\"\\ :{}@", "x", "1", "0.5", "lambda", "import", "__class__", '"sum"', "True"]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=20))
def test_any_text_is_refused_or_becomes_plain_values(text):
    with contextlib.suppress(StudyError):
        for node in walk(parse_expression(text)):
            assert not isinstance(node, Call) or node.function in {*SIGNATURES, "+", "-", "*", "/", "**"}
