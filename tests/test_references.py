import re
import runpy
from pathlib import Path

import pytest

from downturn.pipeline.catalog import schemas
from downturn.study.model import Study

DOCS = Path(__file__).resolve().parent.parent / "docs"


@pytest.fixture(scope="module")
def pages():
    return runpy.run_path(str(DOCS / "generate_references.py"))["pages"]()


@pytest.mark.parametrize("page", ["reference/tables.md", "reference/study-file.md", "architecture.md"])
def test_the_page_is_current(pages, page):
    is_current = (DOCS / page).read_text(encoding="utf-8") == pages[page]
    assert is_current, "Run `python docs/generate_references.py`."


def test_every_column_is_listed_under_its_table(pages):
    sections = dict(
        re.findall(r"^## `(.*?)`\n(.*?)(?=^## |\Z)", pages["reference/tables.md"], re.MULTILINE | re.DOTALL)
    )
    listed = {name: re.findall(r"^\| \**`(\w+)`", text, re.MULTILINE) for name, text in sections.items()}
    for name, text in sections.items():
        if same := re.search(r"It has the columns of \[`(.*?)`", text):
            listed[name] = listed[same[1]]
        elif "**`specification`** is a further key" in text:
            whole = listed[name.removesuffix("_by_specification")]
            listed[name] = [column for column in schemas()[name].column_names if column in ("specification", *whole)]
    assert listed == {name: [column.name for column in schema.columns] for name, schema in schemas().items()}


def test_every_key_that_pydantic_knows_is_listed_with_its_meaning(pages):
    rows = re.findall(r"^\| `(\w+)` \|.*? \|.*? \| (.*) \|$", pages["reference/study-file.md"], re.MULTILINE)
    schema = Study.model_json_schema()
    models = (schema, *schema["$defs"].values())
    keys = {(key, field["description"]) for model in models for key, field in model.get("properties", {}).items()}
    assert len(keys) > 150 and keys <= {(key, meaning.replace("\\|", "|")) for key, meaning in rows}
