"""From a study file to a validated `Study`, or to a list of all its mistakes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from downturn.errors import StudyError
from downturn.study.base import UnknownKeys
from downturn.study.model import Study
from downturn.study.references import broken_references
from downturn.study.yaml_file import (
    KeyPath,
    parse_yaml,
    read_study_text,
    refuse_invisible_spaces,
    space_hint,
)

_DEFAULTS_WHEN_BARE = ("sample", "sources", "series", "diagnostics", "scenarios", "simulation")
_WANTED = {
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "list_type": "a list, as in [a, b]",
    "tuple_type": "a list, as in [a, b]",
    "string_type": "text",
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def load_study(path: Path, raw_folder: Path | None = None) -> Study:
    text = read_study_text(path)
    try:
        given, lines = parse_yaml(text, str(path))
        if not isinstance(given, dict):
            raise StudyError(f"{path} is not a study: it should hold keys such as name, frequency and sources.")
        study, mistakes = _validate({"name": path.stem} | given, lines, raw_folder or path.parent)
        if study:
            return study
        told = sorted({(_line(key, lines), ".".join(key), advice) for key, advice in mistakes})
        written = [*text.splitlines(), ""]
        raise StudyError(
            "\n".join(
                f"{path}, line {line}: {key or 'study'}: {advice}{space_hint(written[line - 1])}"
                for line, key, advice in told
            )
        )
    except StudyError:
        refuse_invisible_spaces(text, str(path))
        raise


def load_given_study(text: str, folder: Path) -> Study:
    """A study that was given in Python, where line numbers mean nothing. Its paths are relative to `folder`."""
    given, lines = parse_yaml(text, "the study")
    study, mistakes = _validate({"name": "study"} | given, lines, folder)
    if study:
        return study
    raise StudyError("\n".join(sorted({f"{'.'.join(key) or 'study'}: {advice}" for key, advice in mistakes})))


def _validate(
    given: dict[str, Any], lines: dict[KeyPath, int], folder: Path
) -> tuple[Study | None, list[tuple[KeyPath, str]]]:
    given |= {key: {} for key in _DEFAULTS_WHEN_BARE if key in given and given[key] is None}
    try:
        study = Study.model_validate(given)
    except ValidationError as error:
        return None, _all_mistakes(given, error, lines)
    mistakes = [(_locate(key, lines), advice) for key, advice in broken_references(study, folder)]
    return (None if mistakes else study), mistakes


def _all_mistakes(
    given: dict[str, Any], error: ValidationError, lines: dict[KeyPath, int]
) -> list[tuple[KeyPath, str]]:
    """An unknown key hides the other mistakes of its section, so remove it and look again."""
    mistakes: list[tuple[KeyPath, str]] = []
    first = True
    while True:
        details = error.errors(include_url=False)
        unknown = [(key, advice) for detail in details for key, advice in _unknown_keys(detail, lines)]
        # What is missing or inconsistent once a misspelt key is gone is no mistake of its own.
        emptied = {key[:-1] for key, _ in mistakes if not first}
        others = [_describe(detail, lines) for detail in details if not list(_unknown_keys(detail, lines))]
        echoes = [key for key, _ in others if key in emptied or (key not in lines and key[:-1] in emptied)]
        mistakes += unknown + [(key, advice) for key, advice in others if key not in echoes]
        if not [key for key, _ in unknown if _remove(given, key)]:
            return _most_specific(mistakes)
        first = False
        try:
            Study.model_validate(given)
            return _most_specific(mistakes)
        except ValidationError as again:
            error = again


def _remove(given: Any, key: KeyPath) -> bool:
    try:
        for part in key[:-1]:
            given = given[int(part) if isinstance(given, list) else part]
        del given[key[-1]]
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _unknown_keys(detail: ErrorDetails, lines: dict[KeyPath, int]) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(cause := detail.get("ctx", {}).get("error"), UnknownKeys):
        at = _present(detail["loc"], lines)
        yield from (((*at, key), advice) for key, advice in cause.advice.items())


def _describe(detail: ErrorDetails, lines: dict[KeyPath, int]) -> tuple[KeyPath, str]:
    at, kind = _present(detail["loc"], lines), detail["type"]
    if kind == "missing":
        return (*_present(detail["loc"][:-1], lines), str(detail["loc"][-1])), "this key is required. Add it."
    if kind == "value_error":
        return at, str(detail["ctx"]["error"])
    if kind == "too_short":
        return at, f"give at least {detail['ctx']['min_length']}."
    wanted = _WANTED.get(kind) or detail["msg"].removeprefix("Input should be ")
    shown = "nothing" if detail["input"] is None else f"{detail['input']!r:.60}"
    percent = kind.startswith("less_than") and 1 in detail["ctx"].values()
    return at, f"must be {wanted}, not {shown}." + (" Write it as a fraction, not in percent." if percent else "")


def _most_specific(mistakes: list[tuple[KeyPath, str]]) -> list[tuple[KeyPath, str]]:
    """A value with several allowed forms fails once for each; keep the form that got furthest."""
    deeper = {key[:length] for key, _ in mistakes for length in range(len(key))}
    by_key: dict[KeyPath, list[str]] = {}
    for key, advice in dict.fromkeys(mistakes):
        if not (advice.startswith("must be") and key in deeper):
            by_key.setdefault(key, []).append(advice)
    return [(key, _one_advice(advices)) for key, advices in by_key.items()]


def _one_advice(advices: list[str]) -> str:
    if specific := [advice for advice in advices if not advice.startswith("must be")]:
        return " ".join(specific)
    forms = [advice.removeprefix("must be ").partition(", not ")[0] for advice in advices]
    return f"must be {' or '.join(dict.fromkeys(forms))}, not {advices[0].partition(', not ')[2]}"


def _present(location: tuple[int | str, ...], lines: dict[KeyPath, int]) -> KeyPath:
    """Pydantic's location without the names it inserts for the members of a union."""
    at: KeyPath = ()
    for part in map(str, location):
        at = (*at, part) if (*at, part) in lines else at
    return at


def _locate(dotted: str, lines: dict[KeyPath, int]) -> KeyPath:
    return next((key for key in lines if ".".join(key) == dotted), tuple(dotted.split(".")))


def _line(key: KeyPath, lines: dict[KeyPath, int]) -> int:
    return next(lines[key[:length]] for length in range(len(key), -1, -1) if key[:length] in lines)
