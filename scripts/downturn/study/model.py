"""The whole study."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from downturn.base.periods import Frequency
from downturn.study.base import Expression, Sample, Section
from downturn.study.diagnostics import Diagnostics
from downturn.study.engines import ENGINES, EngineSections
from downturn.study.files import Source
from downturn.study.limits import MAX_SCENARIOS
from downturn.study.macro import Macro
from downturn.study.portfolio import Portfolio
from downturn.study.presets import with_preset
from downturn.study.scenarios import BASELINE, Scenario
from downturn.study.simulation import Backtest, Simulation

STUDY_FORMAT = 1


class _StudyData(Section):
    """The keys that come before the engines'."""

    format: Literal[1] = Field(1, description="Version of this file's format.")
    name: str = Field(description="Names the results folder and the report. Default: the file's name.")
    description: str = Field("", description="A few sentences for the top of the report.")
    frequency: Frequency = Field(description="`annual`, `semiannual`, `quarterly` or `monthly`.")
    sample: Sample = Field(Sample(), description="The estimation window.")
    sources: dict[str, Source] = Field({}, description="Raw files of time series, by name.")
    series: dict[str, Expression] = Field({}, description="Expressions, by name.")
    diagnostics: Diagnostics | None = Field(None, description="Tests of the series.")
    macro: Macro | None = Field(None, description="The joint model of the macro variables.")

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, given: Any) -> Any:
        if given != STUDY_FORMAT:
            raise ValueError(f"this release reads studies of format {STUDY_FORMAT}. Upgrade Downturn.")
        return given

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if re.search(r"[/\\\x00-\x1f]", name) or not name.strip(". ") or len(name.encode()) > 200:
            raise ValueError("it names the results folder, so keep it short, and free of slashes and of dots alone.")
        return name

    @field_validator("description", mode="before")
    @classmethod
    def _empty_description(cls, given: Any) -> Any:
        return "" if given is None else given

    @field_validator("frequency", mode="before")
    @classmethod
    def _modelled_frequency(cls, given: Any) -> Any:
        if given not in [frequency for frequency in Frequency if not frequency.dated]:
            raise ValueError("choose annual, semiannual, quarterly or monthly. Finer data can be aggregated.")
        return given


def _has_preset(sections: Iterable[Any]) -> bool:
    return any(getattr(section, "preset", None) for section in sections)


class Study(EngineSections, _StudyData):
    portfolio: Portfolio | None = Field(None, description="Exposures and capital.")
    scenarios: dict[str, Scenario] = Field({}, description=f"Up to {MAX_SCENARIOS:,} beside the baseline, by name.")
    simulation: Simulation | None = Field(None, description="Horizon, draws and residuals.")
    backtest: Backtest | None = Field(None, description="Out-of-sample scores.")

    @field_validator("scenarios", mode="before")
    @classmethod
    def _bare_scenarios(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if len(given) > MAX_SCENARIOS:
            raise ValueError(f"there are {len(given):,}; the limit is {MAX_SCENARIOS:,}. Split them between studies.")
        return {name: value or {} for name, value in given.items()}

    @field_validator("default_rate", "portfolio_view")
    @classmethod
    def _preset_written_out(cls, section: Any, info: ValidationInfo) -> Any:
        if section is None or not section.preset or not {"frequency", "macro", "series"} <= info.data.keys():
            return section
        variables = info.data["macro"].variables if info.data["macro"] else []
        return with_preset(section, info.data["frequency"].per_year, variables, info.data["series"])

    @field_validator("simulation")
    @classmethod
    def _uncertain_with_a_preset(cls, section: Simulation | None, info: ValidationInfo) -> Simulation | None:
        if section and "parameter_uncertainty" not in section.model_fields_set and _has_preset(info.data.values()):
            return section.model_copy(update={"parameter_uncertainty": True})
        return section

    @property
    def simulation_or_default(self) -> Simulation:
        return self.simulation or Simulation(parameter_uncertainty=_has_preset(self.engines.values()))

    @property
    def funded_engines(self) -> list[str]:
        """The engines that cover some of the portfolio."""
        if self.portfolio is None:
            return []
        held = set(self.portfolio.models.values())
        return [
            name
            for name, section in self.engines.items()
            if (self.portfolio.book if ENGINES[name].rated else held & section.segments.keys())
        ]

    @property
    def most_segments(self) -> int:
        """In the results of any one engine: its own, and those of the portfolio that follow them."""
        models = self.portfolio.models if self.portfolio else {}
        counts = [
            len({*section.segments, *(name for name in models if models[name] in section.segments)})
            for section in self.segment_engines.values()
        ]
        return max(counts, default=1)

    @property
    def all_scenarios(self) -> dict[str, Scenario]:
        return {BASELINE: Scenario()} | self.scenarios

    @property
    def simulates(self) -> bool:
        return bool(self.engines and (self.portfolio or self.simulation or self.scenarios))

    def sections(self) -> Iterator[tuple[str, Section]]:
        """Every section and scenario that is present, with its key."""
        yield from ((key, value) for key, value in self if isinstance(value, Section))
        yield from ((f"scenarios.{name}", scenario) for name, scenario in self.scenarios.items())
