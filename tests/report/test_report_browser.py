"""The report in a real browser."""

import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from chromium import AVAILABLE, browser_tab

pytestmark = pytest.mark.skipif(not AVAILABLE, reason="Chromium is not installed")

CLIPPED_LABELS = """[...document.querySelectorAll(".panels text")].filter(label => {
    const own = label.getBoundingClientRect(), chart = label.ownerSVGElement.getBoundingClientRect();
    return own.left < chart.left - 1 || own.right > chart.right + 1 || own.bottom > chart.bottom + 1;
}).map(label => label.textContent)"""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with browser_tab(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def test_the_report_has_no_errors_and_asks_for_nothing(tab, full):
    tab.open(full.folder / "report.html")
    tab.evaluate("document.querySelector('nav button').click()")
    assert tab.evaluate("[...document.querySelectorAll('details')].map(d => d.open)").count(False) == 0
    assert tab.evaluate(CLIPPED_LABELS) == []
    assert (tab.errors, tab.requests) == ([], [])
    assert tab.evaluate("document.title").startswith(full.study["name"])


def test_the_answer_and_its_warnings_fit_a_laptop_screen(tab, full):
    tab.open(full.folder / "report.html", 1366, 768)
    assert tab.evaluate("document.querySelector('#summary .warnings').getBoundingClientRect().bottom") < 768


@pytest.mark.parametrize("width", [1280, 420])
def test_thirty_segments_and_ten_scenarios_stay_inside_the_window(tab, wide, width):
    tab.open(wide.folder / "report.html", width)
    tab.evaluate("document.querySelectorAll('details:not(details details)').forEach(d => { d.open = true; })")
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.evaluate(CLIPPED_LABELS) == []


def test_no_table_of_the_wide_study_is_cut_off_on_paper(tab, wide):
    tab.call("Emulation.setEmulatedMedia", media="print")
    try:
        # A4 less its margins, and a scroll bar.
        tab.open(wide.folder / "report.html", 703 + 15)
        tab.evaluate("document.querySelectorAll('details:not(details details)').forEach(d => { d.open = true; })")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 703 + 15
        assert tab.evaluate(CLIPPED_LABELS) == []
    finally:
        tab.call("Emulation.setEmulatedMedia", media="")


def test_a_broken_report_is_caught(tab, estimated, tmp_path):
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/logo.png"
        faults = f'<img src="{address}"><svg><path d="Mnan 1"/></svg><script>missing()</script></main>'
        page = (estimated.folder / "report.html").read_text(encoding="utf-8").replace("</main>", faults)
        (tmp_path / "broken.html").write_text(page, encoding="utf-8")
        try:
            tab.open(tmp_path / "broken.html")
        finally:
            server.shutdown()
    assert tab.requests == [address]
    assert all(any(word in error for error in tab.errors) for word in ("missing is not defined", "Mnan", "logo.png"))
