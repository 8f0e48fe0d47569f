"""Which study plain Snakemake builds: the one that `study` names, a study given as a config file, or the default."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from downturn.errors import StudyError, listing, suggestion
from downturn.pipeline.bundle import bundle_root
from downturn.study.model import Study

KEYS = ("study", "results")


def chosen_study(config: Mapping[str, Any], files: Sequence[Path], overrides: Sequence[str], shared: bool) -> Path:
    """`files` are the config files, and `overrides` the keys after `--config`.

    The config is `shared` when a user's Snakefile takes this workflow in, and may then hold keys of their own.
    """
    others = [key for key in config if key not in KEYS]
    if "study" in config:
        refuse_unknown_keys([] if shared else others)
        return Path(str(config["study"]))
    if not others:
        return bundle_root() / "config" / "config.yaml"
    for file in files:
        keys = _keys_of(file)
        if set(keys) & set(Study.model_fields):
            own = [key for key in others if key not in keys or key in overrides]
            refuse_unknown_keys([key for key in own if key in Study.model_fields or not shared])
            return file
    if not shared:
        refuse_unknown_keys(others)
    raise StudyError("the config names no study. Set its key `study` to the path of a study file.")


def refuse_unknown_keys(keys: Sequence[str]) -> None:
    if of_a_study := [key for key in keys if key in Study.model_fields]:
        raise StudyError(
            f"the config sets {listing(of_a_study)}, but a study is never merged with other settings. "
            "Name one study file, and make the change there."
        )
    if keys:
        raise StudyError(f"unknown config key '{keys[0]}'. {suggestion(str(keys[0]), KEYS)}")


def _keys_of(file: Path) -> list[str]:
    content = yaml.safe_load(file.read_bytes())
    return list(content) if isinstance(content, dict) else []
