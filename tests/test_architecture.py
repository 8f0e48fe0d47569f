import ast
import re
from pathlib import Path

import pytest

import downturn

PACKAGE = Path(downturn.__file__).parent
PAGE = next((Path(__file__).resolve().parent.parent / "docs").rglob("architecture.md"))
LAYERS = "errors base study stats data economy credit banks analysis report pipeline audit cli".split()  # noqa: SIM905
ENGINES = sorted(path.parent.name for path in (PACKAGE / "credit").glob("*/__init__.py"))


def imported_modules(source):
    """Every module of the package that the source imports: at the top, in a function, for types only, or by name."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Constant) and re.fullmatch(r"downturn(\.\w+)+\.?", str(node.value)):
            found.add(node.value)
    return {name.removeprefix("downturn.") for name in found if name.startswith("downturn.")}


def imports_of(part):
    paths = sorted((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]
    return [
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in paths
        for name in sorted(imported_modules(path.read_text(encoding="utf-8")))
    ]


def test_late_and_type_only_imports_are_counted():
    source = """
from downturn import audit
if TYPE_CHECKING:
    from downturn.cli.app import main
def late():
    import downturn.report.page
    import_module("downturn.pipeline.plan")
"""
    assert imported_modules(source) == {"audit", "cli.app.main", "report.page", "pipeline.plan"}


def test_the_package_is_its_layers_and_no_more_than_twelve():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    modules = {path.stem for path in PACKAGE.glob("[!_]*.py")}
    assert packages | modules == set(LAYERS)
    assert len(packages) <= 12


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    assert [(path, name) for path, name in imports_of(layer) if name.split(".")[0] in later] == []


@pytest.mark.parametrize("engine", ENGINES)
def test_an_engine_imports_no_other(engine):
    others = [["credit", other] for other in ENGINES if other != engine]
    assert [(path, name) for path, name in imports_of(f"credit/{engine}") if name.split(".")[:2] in others] == []


def test_the_architecture_page_lists_the_layers_in_order():
    listed = re.findall(r"^\| `(\w+)(?:\.py)?` \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    assert listed == LAYERS


def test_the_modules_that_the_architecture_page_names_exist():
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", PAGE.read_text(encoding="utf-8"))
    places = (PACKAGE, PACKAGE.parent.parent)
    assert named
    assert [name for name in named if not any((place / name).is_file() for place in places)] == []
