"""YAML to plain values, with the line of every key.

Scalars follow YAML 1.2, so `NO`, `2009-07` and `1e5` mean what an analyst expects. Keys are always text and come
out sorted, so that their order never changes a result.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from downturn.errors import StudyError
from downturn.study.limits import MAX_STUDY_BYTES, MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES

KeyPath = tuple[str, ...]
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,30})")
_REAL = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SPECIAL_SPACE = "[\xa0\u2000-\u200b\u202f\u3000]"
_MISPLACED_SPACE = re.compile(rf"^ *\t|^[ -]*{_SPECIAL_SPACE}|[:,{{\[] *{_SPECIAL_SPACE}")
_QUOTED_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|(^|\s)#.*""")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse_yaml(text: str, path: str) -> tuple[Any, dict[KeyPath, int]]:
    """`path` is what messages call the text."""
    try:
        _limit_events(text, path)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        if "nesting depth" in str(error):
            raise _too_deep(path) from None
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise StudyError(
            f"{where}: this is not valid YAML ({problem}). Check the indentation, and quote an expression that "
            "holds brackets or commas inside { } or [ ]."
        ) from None
    builder = _Builder(path)
    return (builder.build(root, ()) if root else None), builder.lines


def read_study_text(path: Path) -> str:
    if not path.is_file():
        raise StudyError(f"there is no study file {path}. Give the path of one, or start one with `downturn init DIR`.")
    if path.stat().st_size > MAX_STUDY_BYTES:
        raise StudyError(f"{path} is larger than the limit of {MAX_STUDY_BYTES:,} bytes. Move its data into files.")
    raw = path.read_bytes()
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise StudyError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def refuse_invisible_spaces(text: str, path: str) -> None:
    """For a study that has failed, whose other messages would only puzzle. Text pasted from Word has such spaces."""
    mistakes = []
    for number, line in enumerate(text.split("\n"), 1):
        outside_quotes = _QUOTED_OR_COMMENT.sub("", line)
        if outside_quotes.strip() and (found := _MISPLACED_SPACE.search(outside_quotes)):
            mistakes.append(f"{path}, line {number}: {_space_advice(found[0][-1])}")
    if mistakes:
        raise StudyError("\n".join(mistakes)) from None


def space_hint(line: str) -> str:
    """For a line that has a mistake."""
    found = re.search(_SPECIAL_SPACE, _QUOTED_OR_COMMENT.sub("", line))
    return f" Note that {_space_advice(found[0])}" if found else ""


def _space_advice(character: str) -> str:
    name = "a tab" if character == "\t" else "a non-breaking space" if character in "\xa0\u202f" else "a special space"
    return f"this line has {name} (U+{ord(character):04X}), which YAML does not take for a space. Type plain spaces."


def _limit_events(text: str, path: str) -> None:
    aliases = depth = 0
    for event in yaml.parse(text, _LOADER):
        aliases += isinstance(event, yaml.AliasEvent)
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if aliases > MAX_YAML_ALIASES:
            raise StudyError(f"{path} uses more than the limit of {MAX_YAML_ALIASES:,} YAML aliases. Use fewer.")
        if depth > MAX_YAML_DEPTH:
            raise _too_deep(path)


def _too_deep(path: str) -> StudyError:
    return StudyError(f"{path} is nested more than the limit of {MAX_YAML_DEPTH} deep. Check its brackets.")


class _Builder:
    def __init__(self, path: str) -> None:
        self.path = path
        self.lines: dict[KeyPath, int] = {}
        self.values = 0

    def build(self, node: yaml.Node, at: KeyPath, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_YAML_VALUES or depth > MAX_YAML_DEPTH:
            raise StudyError(
                f"{self.path} expands beyond the limit of {MAX_YAML_VALUES:,} values, {MAX_YAML_DEPTH} deep. "
                "Check for YAML aliases that hold each other."
            )
        self.lines.setdefault(at, node.start_mark.line + 1)
        if node.tag.rpartition(":")[2] not in ("str", "seq", "map") or not node.tag.startswith("tag:yaml.org"):
            raise self._mistake(node, f"a study takes no YAML tags. Remove '{node.tag}'.")
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*at, str(index)), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, at, depth + 1)
        return node.value if getattr(node, "style", None) else _plain(node.value)

    def _mapping(self, node: yaml.MappingNode, at: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._mistake(key, "a key must be plain text. Put it in quotes.")
            if key.value in own:
                raise self._mistake(key, f"the key '{key.value}' is given twice. Remove or rename one.")
            if key.value != "<<":
                self.lines[(*at, key.value)] = key.start_mark.line + 1
                own[key.value] = self.build(value, (*at, key.value), depth)
                continue
            for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(parent, yaml.MappingNode):
                    raise self._mistake(key, "only mappings can be merged with '<<'. Check the alias.")
                merged = self.build(parent, at, depth) | merged
        return dict(sorted((merged | own).items()))

    def _mistake(self, node: yaml.Node, advice: str) -> StudyError:
        return StudyError(f"{self.path}, line {node.start_mark.line + 1}: {advice}")


def _plain(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text
