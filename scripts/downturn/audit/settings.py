"""A job's settings in the terms of the study file."""

import json
from typing import Any

from downturn.audit.folder import Record
from downturn.study.model import Study

# The keys of the study that jobs receive under a shorter name.
_PLACES = {
    "book": ("portfolio", "book"),
    "banks": ("portfolio", "banks"),
    "detail": ("portfolio", "banks", "detail"),
    "draws": ("simulation", "draws"),
    "horizon": ("simulation", "horizon"),
    "calibrate": ("migration", "firms", "calibrate"),
    **{key: ("migration", key) for key in ("firms", "grades", "buckets", "gaps", "network")},
}
# A job's `name` and `scenarios` are not the study's keys of those names.
_SECTIONS = Study.model_fields.keys() - {"name", "scenarios"}


def study_keys(record: Record) -> dict[str, Any]:
    """The part of the study that the job saw, without what only wires jobs together."""
    settings = record["settings"]
    if "study" in settings:
        return dict(settings["study"])
    study = {key: value for key, value in settings.items() if key in _SECTIONS}
    for key in settings.keys() & _PLACES.keys():
        study = _with(study, _PLACES[key], settings[key])
    if "scenario" in settings:
        study["scenarios"] = {settings["name"]: settings["scenario"]}
        # Only the sources that the scenario continues, so their absence says nothing.
        study.pop("sources", None)
    return study


def _with(mapping: dict[str, Any] | None, keys: tuple[str, ...], value: Any) -> dict[str, Any]:
    mapping = mapping or {}
    return mapping | {keys[0]: _with(mapping.get(keys[0]), keys[1:], value) if keys[1:] else value}


def without_unset(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: without_unset(inner) for key, inner in value.items() if inner not in (None, "", [], {})}


def written(value: Any) -> str:
    """A setting on one line, much as a study would give it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {written(inner)}" for key, inner in without_unset(value).items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    # A lone mark, such as a separator, would be lost among the commas without its quotes.
    is_plain = isinstance(value, str) and value.isprintable() and any(character.isalnum() for character in value)
    return value if is_plain else json.dumps(value, ensure_ascii=False)
