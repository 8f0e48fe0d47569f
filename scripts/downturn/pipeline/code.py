"""The code and the libraries behind a job, found by following its imports without running them."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
# Those that can change a number or a byte of an output, by import name.
_LIBRARIES = {
    "numpy": "numpy",
    "pandas": "pandas",
    "pyarrow": "pyarrow",
    "scipy": "scipy",
    "statsmodels": "statsmodels",
    "python_calamine": "python-calamine",
    "charset_normalizer": "charset-normalizer",
    "jinja2": "jinja2",
    "xlsxwriter": "xlsxwriter",
}
_IMPORT = re.compile(r"^[ \t]*(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)
_ENGINE_IMPORT = re.compile(r'import_module\(f"downturn\.credit\.\{\w+\}\.(\w+)"')
_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:    .*\n|\n)+", re.MULTILINE)


@cache
def code_behind(rule: str) -> tuple[dict[str, str], dict[str, str]]:
    """The hash of each source file that the rule's stage can reach, and the version of each library."""
    hashes: dict[str, str] = {}
    libraries = {"numpy", "pandas", "pyarrow"}
    waiting, seen = [f"downturn.pipeline.stages.{rule}", "downturn.pipeline.runner"], set()
    while waiting:
        module = waiting.pop()
        if module in seen:
            continue
        seen.add(module)
        top = module.partition(".")[0]
        if top in _LIBRARIES:
            libraries |= {top, "scipy"} if top == "statsmodels" else {top}
        elif top == "downturn" and (path := _source_of(module)):
            own, imported = _scan(path)
            hashes |= own
            waiting += [*imported, module.rpartition(".")[0]]
    versions = {_LIBRARIES[name]: _version(_LIBRARIES[name]) for name in sorted(libraries)}
    return dict(sorted(hashes.items())), versions


@cache
def _source_of(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


@cache
def _scan(path: Path) -> tuple[dict[str, str], list[str]]:
    source = _TYPES_ONLY.sub("", path.read_text(encoding="utf-8"))
    imported = []
    for plain, origin, names in _IMPORT.findall(source):
        imported += [plain or origin, *(f"{origin}.{name}" for name in re.findall(r"\b[a-z_]\w*", names))]
    for module in _ENGINE_IMPORT.findall(source):
        # An engine that is found by its name may be any of them.
        imported += [f"downturn.credit.{file.parent.name}.{module}" for file in PACKAGE.glob(f"credit/*/{module}.py")]
    templates = (path.parent / "templates").rglob("*") if path.name == "__init__.py" else ()
    files = [path, *(template for template in templates if template.is_file())]
    return {file.relative_to(PACKAGE).as_posix(): _text_hash(file) for file in files}, imported


def _text_hash(path: Path) -> str:
    # Git may check the same source out with either line ending.
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]


@cache
def _version(distribution: str) -> str:
    return metadata.version(distribution)
