"""The study in docs/guide/capital.md gives the table that stands below it."""

import re
from pathlib import Path

import yaml

from pipeline import build
from report_page import shows

PAGE = (Path(__file__).parents[2] / "docs/guide/capital.md").read_text(encoding="utf-8")


def test_the_worked_table_is_what_the_study_gives(tmp_path):
    built = build(tmp_path, yaml.safe_load(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1]), "stress")
    accounts = built["stress/accounts"].sort_values("period")
    rows = re.findall(r"^\| `(\w+)` \| (\S+) \| (\S+) \| (\S+) \| .* \|$", PAGE.split("\n## ")[1], re.MULTILINE)
    assert len(rows) == 10
    for line, *cells in rows:
        assert all(shows(text, value) for text, value in zip(cells, accounts[line], strict=True)), line
    assert built.warnings == []
