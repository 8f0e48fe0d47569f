"""`downturn.run`, and what a notebook shows."""

from pathlib import Path

import numpy as np
import pytest

import downturn
from downturn.errors import StudyError
from small_study import small_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")]


def test_a_dict_builds_through_the_cache_of_its_file_and_can_be_audited(project):
    study = small_study(simulation={"horizon": np.int64(4), "draws": 200})
    study["portfolio"]["capital"] = 70
    study["sources"]["macro"] = Path("macro.csv")
    fitted = Path("results/default_rate/coefficients.parquet").stat().st_mtime_ns
    results = downturn.run(study, results="results")
    assert results["stress/headline"]["opening_ratio"].iloc[0] == 70 / 800
    assert Path("results/default_rate/coefficients.parquet").stat().st_mtime_ns == fitted
    assert results.verify().empty
    assert "macro.csv  sha256" in results.lineage("series", "gdp")
    assert "not checked" not in results.lineage("series", "gdp")


def test_a_path_builds_the_named_stages(project):
    results = downturn.run("study.yaml", "series")
    assert results.folder == Path("results/small").absolute()
    assert "series" in results and "macro/coefficients" not in results
    assert "series" in results._repr_html_()
    with pytest.raises(StudyError, match="Build the report stage"):
        results.chart("Capital")


def test_mistakes_name_their_key_and_no_line(project):
    with pytest.raises(StudyError, match=r"^macro.lag: unknown key. Did you mean 'lags'\?$"):
        downturn.run(small_study(macro={"variables": ["gdp", "jobs"], "lag": 1}))
    with pytest.raises(StudyError, match="cannot hold a set"):
        downturn.run(small_study(macro={"variables": {"gdp"}}))


def test_a_notebook_shows_the_headline_and_every_chart(project):
    results = downturn.open_results("results")
    lowest = results["stress/headline"].set_index("scenario").loc["slump", "lowest_ratio"]
    assert f"<td>{100 * lowest:.2f}%</td>" in results._repr_html_()
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert len(results.charts) == page.count('<figure class="chart') > 3
    for name in results.charts:
        drawing = results.chart(name)._repr_html_().partition("</style>")[2].removesuffix("</div>")
        assert "<svg" in drawing and drawing in page
    with pytest.raises(KeyError, match="several charts match"):
        results.chart("a")
    with pytest.raises(KeyError, match="there is no chart"):
        results.chart("rainfall")
