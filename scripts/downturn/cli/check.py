"""`downturn check`: every stage's `check`, in memory."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from downturn.errors import collecting
from downturn.pipeline.plan import plan
from downturn.pipeline.runner import recorded_warnings
from downturn.pipeline.task import Task
from downturn.study.loader import load_study


def check_study(path: Path) -> None:
    jobs = plan(load_study(path))
    tables: dict[str, Any] = {}
    warned: dict[str, str] = {}
    try:
        with recorded_warnings() as warned, collecting() as attempt:
            for job in jobs:
                check = getattr(import_module(f"downturn.pipeline.stages.{job.rule}"), "check", None)
                # Every later mistake in the data would only repeat one in these two stages.
                if check and all(need in tables for need in job.needs if need in ("sources", "series")):
                    files = {spelling: path.parent / spelling for spelling in job.files}
                    with attempt(""):
                        tables |= check(Task(json.loads(json.dumps(job.settings)), tables, files)) or {}
    finally:
        for message in warned:
            print(f"Warning: {message}")
    print(f"{path} is ready to run: {', '.join(dict.fromkeys(job.stage for job in jobs))}.")
