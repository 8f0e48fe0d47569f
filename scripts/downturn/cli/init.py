"""`downturn init`."""

import shlex
from pathlib import Path

from downturn.errors import StudyError, suggestion
from downturn.pipeline.bundle import DEFAULT_EXAMPLE, bundle_root


def copy_example(name: str, folder: Path) -> None:
    contents = _example_files(name)
    if taken := [folder / file for file in contents if (folder / file).exists()]:
        raise StudyError(f"{taken[0]} exists already. Choose an empty folder.")
    for file, content in contents.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)
    study = folder / "study.yaml"
    print(f"Wrote {study} and its data. Build it with:\n\n    downturn run {shlex.quote(study.as_posix())}")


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
