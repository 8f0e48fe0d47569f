"""The keys of `migration` that lead from any of its five entry points to transition matrices."""

from typing import Any, Self

from pydantic import Field, model_validator

from downturn.errors import listing
from downturn.study.migration_firms import Buckets, Firms, GapMethod, Network
from downturn.study.migration_matrices import MatrixKeys

ENTRY_POINTS = ("firms", "ratings", "matrices", "matrix")


class MigrationData(MatrixKeys):
    firms: Firms | None = Field(None, description="Entry point: firms' yearly accounts, or their own PDs.")
    buckets: Buckets = Field(default_factory=Buckets, description="How the PDs of `firms` become grades.")
    gaps: GapMethod = Field("neural_network", description="How one- and two-year gaps in `firms` are filled.")
    network: Network = Field(default_factory=Network, description="The neural network that fills gaps.")

    @model_validator(mode="before")
    @classmethod
    def _no_gaps_without_firms(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.get("gaps") and ("gaps" in given or not given.get("firms")):
            return given | {"gaps": "none"}
        return given

    @model_validator(mode="before")
    @classmethod
    def _own_scale_takes_own_pds_as_they_are(cls, given: Any) -> Any:
        """Caps would move the best and the worst firms out of the grades that the bank has given them."""
        firms, buckets = (given.get("firms"), given.get("buckets")) if isinstance(given, dict) else (None, None)
        if not isinstance(firms, dict) or not isinstance(buckets, dict):
            return given
        if firms.get("pd") and not firms.get("calibrate") and buckets.get("master_scale"):
            return given | {"buckets": {"winsorise": None} | buckets}
        return given

    @model_validator(mode="after")
    def _keys_fit_the_entry_point(self) -> Self:
        entries = [name for name in ENTRY_POINTS if getattr(self, name)]
        if len(entries) != 1:
            found = f", not {' and '.join(entries)}" if entries else ""
            raise ValueError(f"give exactly one of {listing(f'`{name}`' for name in ENTRY_POINTS)}{found}.")
        if self.firms:
            unused = {"notches": bool(self.notches), "pooled_pds": bool(self.pooled_pds)}
        else:
            unused = {
                "buckets": self.buckets != Buckets(),
                "gaps": self.gaps != "none",
                "network": self.network != Network(),
                "estimator": self.estimator == "duration" and not self.ratings,
            }
        for key in (key for key, is_set in unused.items() if is_set):
            raise ValueError(f"`{key}` has no effect on a study that enters with `{entries[0]}`. Remove it.")
        return self

    @model_validator(mode="after")
    def _buckets_fit_the_grades(self) -> Self:
        buckets, grades = self.buckets, len(self.grades)
        if buckets.master_scale is not None:
            if len(buckets.master_scale) != grades - 1:
                raise ValueError(f"`buckets.master_scale` needs {grades - 1} thresholds for {grades} grades.")
        elif self.firms and grades * buckets.min_share > 1 + 1e-9:
            raise ValueError(
                f"the bucket limits are infeasible: {grades} grades cannot each hold {buckets.min_share:.4g} of the "
                f"firms. Lower `buckets.min_share` to {1 / grades:.3g} or less."
            )
        elif self.firms and grades * buckets.max_share < 1 - 1e-9:
            raise ValueError(
                f"the bucket limits are infeasible: {grades} grades of at most {buckets.max_share:.4g} cannot hold "
                f"all the exposure. Raise `buckets.max_share` above {1 / grades:.3g}."
            )
        return self

    def files(self) -> list[str]:
        if self.firms:
            return self.firms.files()
        return [self.given_file.path] if self.given_file else []

    def expressions(self) -> dict[str, str]:
        series = self.firms.series_inputs() if self.firms else {}
        return {f"firms.{name}": expression for name, expression in series.items()} | {
            f"network.variables.{position}": expression
            for position, expression in enumerate(self.network.variables or [])
        }
