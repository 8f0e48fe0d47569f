import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from downturn.data.series.hp_filter import two_sided_trend
from downturn.data.series.projection import Projector
from downturn.errors import StudyError
from simulated_series import at, dataset, starting, walk

JUMP_OFF, STEPS = at("2009Q4"), 6
FUTURE = JUMP_OFF + 1 + np.arange(STEPS)
COLUMNS = {name: starting("2000Q1", walk(46, seed)) for seed, name in enumerate(["x", "y", "z", "Jobless rate"])}
SERIES = {"u": 'file["Jobless rate"]', "change": "diff(u)", "crisis": 'dummy("2010Q2..2010Q3")', "dz": "growth(z)"}


def realised(data, variables):
    return np.stack([data.values(variable, FUTURE) for variable in variables], axis=1)[:, :, None]


def projector(*variables, steps=STEPS):
    return Projector(dataset(COLUMNS, SERIES, end="2009Q4"), variables, JUMP_OFF, steps)


def extended(inner):
    unary = ["lag({}, 1)", "lag({}, 7)", "diff({}, 2)", "rolling_mean({}, 3)", "rolling_mean({}, 8)", "abs({})"]
    unary += ["growth(1 + abs({}))", "log(1 + abs({}))", "clip({}, 0, 110)", "hp_cycle({} + x, 100, true)"]
    binary = ["({} + {})", "({} - {})", "({} * {} / 100)", "({} / (1 + abs({})))"]
    return st.builds(str.format, st.sampled_from(unary + binary), inner, inner)


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from(["x", "y", "change", "crisis", "2", "lag(z, 6)"]), extended, max_leaves=4))
def test_the_realised_path_gives_what_history_would(expression):
    columns = {name: starting("1950Q1", walk(246, seed)) for seed, name in enumerate(COLUMNS)}
    whole, variables = dataset(columns, SERIES), ["x", "y", "u"]
    known = Projector(whole.known_at(JUMP_OFF), variables, JUMP_OFF, STEPS, realised(whole, variables)[..., 0])
    projected = known.evaluate(realised(whole, variables))(expression)
    assert_allclose(projected[:, 0], whole.values(expression, FUTURE), rtol=1e-9, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("variables", "expression"),
    [
        (["u"], 'lag(file["jobless  RATE"])'),
        (["change"], "diff(u)"),
        (["diff(u)"], "lag(change) + (u - lag(u))"),
        (["x + y"], "y + x"),
        (["change"], "u"),
        (["diff(u, 4)"], "change"),
        (["diff(u, 9)"], "lag(u)"),
        (["100 * log_growth(x, 4)"], "growth(x)"),
        (["diff(log(x))"], "rolling_mean(x, 3)"),
        (["dz"], "z"),
        (["100 * x"], "growth(x)"),
        (["x / 100"], "x * 100"),
        (["3 - 100 * log(x)"], "log_growth(x)"),
        (["x - y", "y"], "x"),
        (["x + y", "2 * x"], "y"),
        ([], "lag(z, 6) * crisis"),
        (["x"], "lag(x * lag(z, 4), 2)"),
    ],
)
def test_expressions_are_matched_to_variables_by_meaning(variables, expression):
    whole = dataset(COLUMNS, SERIES)
    paths = realised(whole, variables) if variables else np.zeros((STEPS, 0, 1))
    assert_allclose(projector(*variables).evaluate(paths)(expression)[:, 0], whole.values(expression, FUTURE))


@pytest.mark.parametrize(
    ("variables", "expression", "message"),
    [
        (["x"], "x + lag(dz)", r"dz cannot be computed from the macro variables \(x\). Add dz to macro.variables"),
        (["x"], "lag(z, 5)", "Add z to"),
        (["lag(change)"], "u", "Add u to"),
        (["0 * x"], "x", "Add x to"),
        (["x * crisis"], "x", "Add x to"),
        ([], "x", "without a macro model"),
        (["x"], "seasonal_adjust(x)", r"seasonal_adjust\(\) applies to history only. Add seasonal_adjust\(x\)"),
        (["x"], "lag(x, 41)", "x has no value in 1999Q4"),
    ],
)
def test_what_cannot_be_projected_is_named(variables, expression, message):
    with pytest.raises(StudyError, match=message):
        projector(*variables).require(expression)


def test_a_lag_comes_from_history_even_when_two_variables_imply_it():
    lagged = projector("u", "change").evaluate(np.ones((STEPS, 2, 1)))("lag(u)")
    assert_array_equal(lagged[:2, 0], [COLUMNS["Jobless rate"].values[39], 1])


def test_a_trend_follows_the_baseline_on_every_path_and_its_history_stays():
    values = COLUMNS["x"].values
    along_baseline = Projector(dataset(COLUMNS, SERIES, end="2009Q4"), ["x"], JUMP_OFF, STEPS, values[40:, None])
    project = along_baseline.evaluate(0.9 * values[40:, None, None])
    ends = [two_sided_trend(values[:length], 1600)[-1] for length in range(41, 47)]
    assert_allclose(project("hp_trend(x)")[:, 0], ends)
    assert_allclose(project("lag(hp_trend(x), 3)")[:3, 0], two_sided_trend(values[:40], 1600)[-3:])


@pytest.mark.parametrize(
    ("expression", "affine", "drivers"),
    [
        ("2 * diff(x) - rolling_mean(y, 4) / 3", True, {"x", "y"}),
        ("hp_cycle(x) * crisis", True, {"x"}),
        ("growth(x, 6) + log(lag(y, 6))", True, {"x"}),
        ("real_rate(x, lag(z, 8))", True, {"x"}),
        ("crisis", True, set()),
        ("growth(x)", False, {"x"}),
        ("x * y", False, {"x", "y"}),
        ("lag(1 / y)", False, {"y"}),
        ("hp_gap(x)", False, {"x"}),
    ],
)
def test_affinity_and_drivers_agree_with_perturbed_paths(expression, affine, drivers):
    compiled = projector("x", "y")
    a, b = np.random.default_rng(0).uniform(50, 150, (2, STEPS, 2))
    draws = [a, b, (a + b) / 2, np.c_[b[:, 0], a[:, 1]], np.c_[a[:, 0], b[:, 1]]]
    at_a, at_b, midway, *moved = compiled.evaluate(np.stack(draws, axis=2))(expression).T
    assert compiled.is_affine(expression) == affine == np.allclose(midway, (at_a + at_b) / 2)
    assert compiled.drivers(expression) == drivers == {v for v, m in zip("xy", moved, strict=True) if any(m != at_a)}


@pytest.mark.parametrize("expression", ["x", "crisis", "hp_gap(x)", "growth(x)", "rolling_mean(x, 4)", "probit(1 / x)"])
def test_results_keep_single_precision_and_are_shared_and_read_only(expression):
    paths = np.random.default_rng(0).uniform(90, 110, (STEPS, 1, 5))
    project = projector("x").evaluate(paths.astype(np.float32))
    values = project(expression)
    assert (values.dtype, values.shape, values.flags.writeable) == (np.float32, (STEPS, 5), False)
    assert project(expression) is values
    assert_allclose(values, projector("x").evaluate(paths)(expression), rtol=1e-5, atol=1e-6)


def test_a_variable_is_not_copied():
    paths = np.ones((STEPS, 2, 3))
    assert np.shares_memory(projector("x", "u").evaluate(paths)('file["Jobless rate"]'), paths)


def test_a_draw_outside_the_domain_is_an_error_only_where_it_is_used():
    paths = np.ones((STEPS, 1, 3))
    paths[-1, 0, 1] = -1
    project = projector("x").evaluate(paths)
    assert_array_equal(project("lag(log(x))")[1:], 0)
    with pytest.raises(StudyError, match=r"log\(x\) is undefined on some simulated paths, first in 2011Q2.*clip"):
        project("log(x)")


def test_a_long_chain_that_doubles_its_references_at_each_link():
    chain = {"s0": "x"} | {f"s{i + 1}": f"(s{i} + s{i}) / 2 + 1" for i in range(1500)}
    compiled = Projector(dataset(COLUMNS, chain), ["x"], JUMP_OFF, STEPS)
    assert_array_equal(compiled.evaluate(np.zeros((STEPS, 1, 2)))("s1500"), 1500)


@pytest.mark.parametrize(
    ("variable", "expression", "affine"),
    [
        ("change", "u", True),
        ("log(x)", "100 * log_growth(x, 4)", True),
        ("log_growth(x)", "log_growth(x, 4)", True),
        ("log_growth(x)", "log(x / lag(x, 2))", True),
        ("log_growth(x)", "x", False),
        ("log_growth(x)", "log(x + 1)", False),
        ("growth(x)", "log(x)", False),
    ],
)
def test_levels_and_logarithms_are_affine_exactly_when_said(variable, expression, affine):
    a, b = np.random.default_rng(0).normal(0, 0.1, (2, STEPS, 1, 1))
    compiled = projector(variable)
    at_a, at_b, midway = (compiled.evaluate(path)(expression) for path in (a, b, (a + b) / 2))
    assert compiled.is_affine(expression) == affine == np.allclose(midway, (at_a + at_b) / 2, rtol=1e-10)


def test_a_level_follows_its_shortest_change_in_any_order():
    paths = np.random.default_rng(0).normal(size=(STEPS, 2, 3))
    first = projector("change", "diff(u, 4)").evaluate(paths)("u")
    assert_array_equal(first, projector("diff(u, 4)", "change").evaluate(paths[:, ::-1])("u"))
    assert_allclose(np.diff(first, axis=0), paths[1:, 0])
