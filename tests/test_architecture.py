import re
from pathlib import Path

import pytest

import downturn

PACKAGE = Path(downturn.__file__).parent
ENGINES = {"default_rate", "portfolio_view", "migration"}


@pytest.mark.parametrize("engine", sorted(ENGINES))
def test_an_engine_imports_no_other(engine):
    source = "\n".join(path.read_text(encoding="utf-8") for path in (PACKAGE / engine).rglob("*.py"))
    assert set(re.findall(r"(?:from|import) downturn(?:\.| import )(\w+)", source)) & ENGINES == {engine}


def test_the_modules_that_the_architecture_page_names_exist():
    page = (Path(__file__).resolve().parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", page)
    assert named and [name for name in named if not (PACKAGE / name).is_file()] == []
