"""`downturn.run`: a build from a notebook or a script."""

import json
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from downturn.audit.results import Results
from downturn.errors import StudyError, WarningKind, describe_os_error, warn
from downturn.pipeline.build import Build
from downturn.pipeline.launch import carry_out


def run(
    study: str | os.PathLike[str] | Mapping[str, Any], *stages: str, results: str | os.PathLike[str] | None = None
) -> Results:
    """Build what is stale, as `downturn run` does, and open the results.

    `study` is a study file, or a dict of its keys whose paths are relative to the working directory.
    """
    if not all(isinstance(stage, str) for stage in stages):
        raise StudyError('give each stage as an argument of its own, as in run(study, "macro", "stress").')
    source = _as_text(study) if isinstance(study, Mapping) else Path(study).expanduser()
    try:
        build = Build(source, None if results is None else Path(results).expanduser(), stages)
        carry_out(build, cores=None)
    except OSError as error:
        raise StudyError(describe_os_error(error)) from None
    build.require_documents_replaced()
    for manifest in filter(None, (build.layout.read_manifest(job.name) for job in build.jobs)):
        for message, kind in manifest.get("warning_kinds", {}).items():
            warn(WarningKind(kind), message)
    return Results(build.layout.results)


def _as_text(study: Mapping[str, Any]) -> str:
    """JSON is YAML, and its quotes keep text such as `1e5` from turning into a number."""
    return json.dumps(_plain(study), indent=1, ensure_ascii=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return Path(value).as_posix()
    if isinstance(value, date):
        return value.isoformat()[:10]
    if value is None or isinstance(value, str | int | float):
        return value
    raise StudyError(f"a study cannot hold a {type(value).__name__}. Give text, numbers, lists and dicts.")
