"""`downturn init`."""

import shlex
import subprocess
import sys
from pathlib import Path, PurePath

from downturn.errors import StudyError, suggestion
from downturn.pipeline.bundle import DEFAULT_EXAMPLE, bundle_root
from downturn.study.json_schema import study_schema

SCHEMA_FILE = "study.schema.json"


def copy_example(name: str, folder: Path) -> None:
    study = write_project(_example_files(name), folder)
    print(f"Wrote {study} and its data. Build it with:\n\n    downturn run {as_typed(study)}")


def write_project(contents: dict[Path, bytes], folder: Path) -> Path:
    """Each study gets the comment by which VS Code's YAML extension finds the schema."""
    comment = f"# yaml-language-server: $schema={SCHEMA_FILE}\n".encode()
    contents = {file: comment + text if file.match("*.yaml") else text for file, text in contents.items()}
    contents[Path(SCHEMA_FILE)] = study_schema().encode()
    for file, content in contents.items():
        if (folder / file).exists() and (file.name != SCHEMA_FILE or (folder / file).read_bytes() != content):
            raise StudyError(f"{folder / file} exists already. Choose an empty folder.")
    for file, content in contents.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)
    return folder / "study.yaml"


def as_typed(path: PurePath, windows: bool = sys.platform == "win32") -> str:
    """cmd.exe knows no single quotes."""
    return subprocess.list2cmdline([str(path)]) if windows else shlex.quote(path.as_posix())


def _example_files(name: str) -> dict[Path, bytes]:
    root = bundle_root()
    if name == DEFAULT_EXAMPLE:
        study = (root / "config" / "config.yaml").read_bytes().replace(b"../data/", b"data/")
        return {Path("study.yaml"): study} | _files_under(root / "data", root)
    names = sorted(study.parent.name for study in (root / "examples").glob("*/study.yaml"))
    if name not in names:
        raise StudyError(f"unknown example '{name}'. {suggestion(name, [DEFAULT_EXAMPLE, *names])}")
    return _files_under(root / "examples" / name, root / "examples" / name)


def _files_under(folder: Path, base: Path) -> dict[Path, bytes]:
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and path.suffix != ".pyc"]
    return {path.relative_to(base): path.read_bytes() for path in files}
