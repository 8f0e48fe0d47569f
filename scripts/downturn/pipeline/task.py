"""What a stage's `run(task)` is given. It returns its tables, and the runner writes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from downturn.base.periods import Frequency
from downturn.base.tables.schema import Tables
from downturn.study.base import Section

SectionType = TypeVar("SectionType", bound=Section)


@dataclass(frozen=True)
class Task:
    settings: Mapping[str, Any]
    tables: Tables
    """The tables of the jobs it needs, each read on first use."""
    files: Mapping[str, Path]
    """Its raw files, by the study's spelling."""
    documents: Mapping[str, Path] = field(default_factory=dict)
    """Where to write each output that is not a table."""
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The manifest of each job it needs."""
    detected: dict[str, Any] = field(default_factory=dict)
    """Filled by the stage: what the reader detected in each raw file. It goes into the tables' provenance."""

    @property
    def frequency(self) -> Frequency:
        return Frequency(self.settings["frequency"])

    def read(self, part: type[SectionType]) -> SectionType:
        """The settings that one of the types in `downturn.pipeline.settings` describes."""
        return part.model_validate({key: self.settings[key] for key in part.model_fields if key in self.settings})

    def section(self, key: str, model: type[SectionType]) -> SectionType:
        """A section of the study that the job was given whole."""
        return model.model_validate(self.settings[key])

    def optional(self, key: str, model: type[SectionType]) -> SectionType | None:
        return None if self.settings.get(key) is None else self.section(key, model)
