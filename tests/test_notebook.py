import json
from pathlib import Path

import pytest

from commands import CHECKOUT


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::downturn.errors.StudyWarning")
def test_the_notebook_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((CHECKOUT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    recession = names["comparison"].set_index("scenario").loc["recession"]
    assert recession["loss_unemployment"] != pytest.approx(recession["loss_gdp"], rel=0.05)
    lines = Path("data/uslstl.csv").read_text().splitlines()
    assert [float(lines[row - 1].split(",")[1]) for row in names["traced"]["row"]] == list(names["traced"]["value"])
    assert len(names["traced"]) == 4 and names["first"].verify().empty
