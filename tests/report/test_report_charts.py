"""Formats, axes and colours."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from downturn.base import formats
from downturn.report.charts.axes import number_ticks, padded
from downturn.report.charts.plot import MOST_POINTS, Plot
from downturn.report.charts.styles import BLUE, COLOURS, Style, nth_style
from report_page import read_page, shows

LINE = Style(BLUE, "line")
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def drawn(plot, tmp_path):
    (tmp_path / "plot.html").write_text(plot.draw(400), encoding="utf-8")
    return read_page(tmp_path / "plot.html")


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (formats.percent, 0.12216, "12.22%"),
        (formats.percent, -0.000047, "−0.0047%"),
        (formats.percent, 1e-9, "<0.0001%"),
        (formats.percent, np.nan, "–"),
        (formats.fixed, -0.001, "0.00"),
        (formats.number, 1234567.8, "1,234,568"),
        (formats.number, -3.2e-8, "−3.20e−08"),
        (formats.chance, 0, "0%"),
        (formats.chance, 0.000025, "<0.01%"),
        (formats.chance, 0.999975, ">99.99%"),
        (formats.p_value, 0.0004, "<0.001"),
        (formats.odds, 6.334e-5, "1 in 16,000"),
        (formats.odds, 0.0, "under 1 in a billion"),
    ],
)
def test_formats(write, value, text):
    assert write(value) == text


@quick
@given(st.floats(1e-12, 1e14), st.sampled_from([1, -1]))
def test_a_number_keeps_at_least_three_digits(size, sign):
    text = formats.number(sign * size)
    assert shows(text, sign * size) and not shows(text, sign * size * 1.02)


@quick
@given(st.floats(-1e6, 1e6), st.floats(1e-4, 1e5), st.integers(2, 12), st.booleans())
def test_ticks_lie_inside_the_range_and_say_where_they_are(low, width, most, percent):
    ticks = number_ticks(low, low + width, most, percent)
    assert len({label for _, label in ticks}) == len(ticks) >= 2
    assert all(low - 1e-3 * width <= value <= low + 1.001 * width for value, _ in ticks)
    assert all(shows(label, value) for value, label in ticks if label[-1] in "0123456789%" and "m" not in label)


@pytest.mark.parametrize("value", [0.0, 0.045, -3.0, 1e12])
def test_a_constant_gets_a_range_around_it(value):
    low, high = padded(value, value)
    assert low <= value < high


def test_a_line_breaks_at_missing_values_and_at_excluded_periods(tmp_path):
    periods = ["2019Q1", "2019Q2", "2019Q3", "2019Q4", "2020Q1", "2021Q1", "2021Q2"]
    (path,) = (
        p for p in drawn(Plot("").line(periods, [1, 2, np.nan, 3, 4, 5, 6], LINE), tmp_path).all("path") if p.text
    )
    assert path.attributes["d"].count("M") == 3


def test_a_long_series_is_thinned_without_losing_its_extremes(tmp_path):
    values = np.random.default_rng(0).normal(size=30_000)
    values[12_345], values[777] = 9, -7
    page = drawn(Plot("").line(np.arange(len(values)), values, LINE), tmp_path)
    heights = page.read_off("y", page.outlines("line")[0][:, 1])
    assert len(heights) <= MOST_POINTS + 2 and (heights.min(), heights.max()) == pytest.approx((-7, 9), abs=0.02)


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "protanopia": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deuteranopia": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.01182, 0.04294, 0.968881]],
}


def seen(colour, vision):
    """CIELAB."""
    channels = np.array([int(colour[at : at + 2], 16) for at in (1, 3, 5)]) / 255
    linear = np.where(channels > 0.04045, ((channels + 0.055) / 1.055) ** 2.4, channels / 12.92)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(to_xyz @ np.clip(VISION[vision] @ linear, 0, 1) / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_colours_stay_apart_for_colour_blind_readers(vision):
    def distance(one, other):
        return np.linalg.norm(seen(one, vision) - seen(other, vision))

    assert min(itertools.starmap(distance, itertools.combinations(COLOURS, 2))) > 15
    assert distance("#d62728", "#2ca02c") < 15 or vision == "protanopia"


def test_no_two_of_twenty_lines_look_alike():
    assert len({nth_style(index, "").stroke for index in range(20)}) == 20
