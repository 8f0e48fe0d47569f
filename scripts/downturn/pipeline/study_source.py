"""Where a study comes from, and which study a results folder belongs to."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class StudySource:
    path: Path
    raw_folder: Path
    """What the paths of its raw files are relative to."""
    text: str | None = None
    """For a study that was given in Python. A run writes it to `path`."""

    def record(self, results: Path) -> dict[str, str | None]:
        """For the record of a run. Relative places let a project be moved whole."""
        places = {"study": self.path, "raw_folder": self.raw_folder}
        absolute = {key: str(path.absolute()) for key, path in places.items()}
        return absolute | {f"{key}_from_results": _relative(path, results) for key, path in places.items()}


def recorded_places(run: Mapping[str, Any], key: str, results: Path) -> Iterator[Path]:
    """Where the run's `study` or `raw_folder` may be now. In a copy of a project, the copy comes first."""
    if relative := run.get(f"{key}_from_results"):
        yield Path(os.path.normpath(results / relative))
    if absolute := run.get(key):
        yield Path(absolute)


def folder_name(study_name: str, windows: bool) -> str:
    """Windows allows no folder called `aux` or `EBA: 2025`."""
    if not windows:
        return study_name
    name = re.sub(r'[<>:"|?*]|[. ]$', "_", study_name)
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name


def _relative(path: Path, start: Path) -> str | None:
    """None on Windows when they are on different drives."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return None
