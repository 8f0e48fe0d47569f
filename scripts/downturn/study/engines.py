"""The engines, each declared once.

The rest of an engine is found by its name: `credit/<name>/engine.py` simulates, `credit/<name>/schemas.py` declares
its tables, and `pipeline/stages/<name>.py` fits it.
"""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from downturn.study.base import Section
from downturn.study.default_rate import DefaultRate
from downturn.study.direct_rate import DirectRate
from downturn.study.migration import Migration
from downturn.study.portfolio_view import PortfolioView


@dataclass(frozen=True)
class EngineDeclaration:
    """What the pipeline and the report know of an engine."""

    title: str
    losses: str
    """How its paths become losses. It continues a sentence that starts with the title."""
    measure: str = "default_rate"
    """Its rate among the measures of `stress/summary`."""
    rate_name: str = "default rate"
    rate_is_stock: bool = False
    """Whether the rate is a share of the loans at a date, and not a flow per step."""
    yearly: bool = False
    """Whether it steps a year at a time, and not a study period at a time."""
    rated: bool = False
    """Whether it carries `portfolio.book` by grade, and not `portfolio.segments`."""
    history: str | None = None
    """The table with each segment's `observed` rate by `period`."""
    fit_reads_macro: bool = False
    """Whether its fit needs the fitted macro model."""

    @property
    def segment_name(self) -> str:
        return "opening grade" if self.rated else "segment"

    def periods_per_step(self, periods_per_year: int) -> int:
        return periods_per_year if self.yearly else 1


class EngineSections(Section):
    """The study's section for each engine, in the order of the report."""

    default_rate: Annotated[
        DefaultRate | None,
        EngineDeclaration("Default rate", "takes losses from defaults, times LGD.", history="default_rate/fitted"),
    ] = Field(None, description="Latent-factor models of default rates.")

    portfolio_view: Annotated[
        PortfolioView | None,
        EngineDeclaration(
            "Portfolio view",
            "takes losses from the change in the NPL ratio and from write-offs, times LGD. Without `write_offs` they "
            "can be far too small, or negative.",
            measure="npl_ratio",
            rate_name="NPL ratio",
            rate_is_stock=True,
            history="portfolio_view/fitted",
            fit_reads_macro=True,
        ),
    ] = Field(None, description="Credit Portfolio View models of NPL ratios.")

    migration: Annotated[
        Migration | None,
        EngineDeclaration(
            "Migration",
            "takes losses from defaults by grade, a year at a time, and downgrades also change its RWA.",
            yearly=True,
            rated=True,
        ),
    ] = Field(None, description="Rating migration.")

    direct_rate: Annotated[
        DirectRate | None,
        EngineDeclaration(
            "Direct rate",
            "takes losses from a default rate that is given, or projected by the macro model, times LGD.",
            history="direct_rate/observed",
        ),
    ] = Field(None, description="Default rates that are given, or are variables of the macro model.")

    @property
    def engines(self) -> dict[str, Any]:
        """The sections that are present. Each has `expressions()` and `projected()`, and `segments` unless rated."""
        return {name: section for name in ENGINES if (section := getattr(self, name))}

    @property
    def segment_engines(self) -> dict[str, Any]:
        return {name: section for name, section in self.engines.items() if not ENGINES[name].rated}


ENGINES: dict[str, EngineDeclaration] = {name: field.metadata[0] for name, field in EngineSections.model_fields.items()}


def engine_title(name: str) -> str:
    return ENGINES[name].title
