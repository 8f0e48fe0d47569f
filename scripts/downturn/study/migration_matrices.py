"""The keys of `migration` that give rating histories or matrices, and say how matrices are estimated."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from downturn.errors import listing, suggestion
from downturn.study.base import Section
from downturn.study.files import RawFile, Texts

Adjustment = Literal["diagonal", "weighted", "quasi_optimal"]

WITHDRAWN = ["NR", "WR", "WD", "withdrawn"]
MAX_GRADES = 100


class Ratings(RawFile):
    """A file with one row for each rating action."""

    id: str | Annotated[list[str], Field(min_length=1)] = Field(
        "id", description="The column that identifies the issuer, or several, such as issuer and agency."
    )
    date: str = Field("date", description="The column with the date of the action.")
    rating: str = Field("rating", description="The column with the rating from that date on.")
    withdrawn: Texts = Field(WITHDRAWN, description="Ratings that mean the issuer is no longer rated.")
    observed_until: str | None = Field(
        None,
        pattern=r"^\d{4}-\d\d-\d\d$",
        description="The day up to which the file is complete, as 2023-12-31. Default: its last date.",
    )

    @model_validator(mode="before")
    @classmethod
    def _day_as_text(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("observed_until"):
            return given | {"observed_until": str(given["observed_until"])}
        return given


class MatrixFile(RawFile):
    """One-year transitions, with a column for each destination or a row for each cell."""

    origin: str | None = Field(
        None, alias="from", description="The column of starting grades. Default: `from`, or else the first."
    )
    destination: str | None = Field(
        None, alias="to", description="With a row for each cell: the column of destinations. Default: `to`, if any."
    )
    value: str | None = Field(None, description="With a row for each cell: the column of values, if several could be.")
    count: str | None = Field(None, description="The column with the number of issuers in the starting grade.")
    unit: Literal["auto", "fraction", "percent", "count"] = Field(
        "auto", description="What the cells hold. `auto` tells from the row sums."
    )
    withdrawn: Texts = Field(WITHDRAWN, description="Destinations that mean the issuer is no longer rated.")
    normalise: bool = Field(False, description="Rescale rows even when they are more than 2% from summing to one.")


class YearlyMatrices(MatrixFile):
    period: str | None = Field(
        None, description="The column with the year in which the transitions end. Default: `period` or `year`."
    )


class Matrix(MatrixFile):
    path: str = Field("", description="The file, relative to the study file.")
    rows: dict[str, list[Annotated[float, Field(ge=0)]]] | None = Field(
        None, description="Instead of a file: each grade's row, in the order of `grades`, then default, then withdrawn."
    )

    @model_validator(mode="after")
    def _file_or_rows(self) -> Self:
        if bool(self.path) == bool(self.rows):
            raise ValueError("give either the `path` of a file or the `rows` of the matrix.")
        return self


class Bootstrap(Section):
    draws: int = Field(500, ge=0, le=100_000, description="Resamples behind the intervals; 0 for none.")
    level: float = Field(0.95, gt=0, lt=1, description="Coverage of the intervals.")
    seed: int = Field(1, ge=0, description="Seed of the resampling.")


class MatrixKeys(Section):
    """All that the job which writes the matrices reads from the section."""

    grades: list[str] = Field(min_length=2, max_length=MAX_GRADES, description="The grades, best first, no default.")
    default: str = Field("D", min_length=1, description="The name of the default state.")
    notches: dict[str, str] = Field(
        {}, description="The grade or default that a rating in the data stands for. Agency notches need no entry."
    )
    ratings: Ratings | None = Field(None, description="Entry point: dated rating histories.")
    matrices: YearlyMatrices | None = Field(None, description="Entry point: a transition matrix for each year.")
    matrix: Matrix | None = Field(None, description="Entry point: one long-run matrix, as a file or as typed rows.")
    pooled_pds: dict[str, Annotated[float, Field(ge=0, lt=1)]] | None = Field(
        None, description="Each grade's one-year PD, for ratings or matrices that record no defaults."
    )
    pd_floor: float = Field(
        0,
        ge=0,
        le=0.02,
        description="The lowest one-year PD of any grade, as a fraction, such as Basel's 0.0005. It holds in the "
        "average matrix, which the cycle moves, and in every simulated year.",
    )
    estimator: Literal["cohort", "duration"] = Field(
        "cohort", description="How matrices are estimated from `firms` or `ratings`."
    )
    generator: Adjustment = Field(
        "diagonal", description="How the logarithm of a one-year matrix is made a valid generator."
    )
    bootstrap: Bootstrap = Field(default_factory=Bootstrap, description="Intervals of the pooled matrix and its PDs.")
    default_horizon: int = Field(10, ge=1, le=100, description="Years of cumulative default probabilities.")

    @model_validator(mode="before")
    @classmethod
    def _typed_rows_alone(cls, given: Any) -> Any:
        """`matrix` may be the rows themselves, as a list or by grade."""
        if not isinstance(given, dict) or not isinstance(given.get("grades"), list):
            return given
        rows, states = given.get("matrix"), [*map(str, given["grades"]), str(given.get("default", "D"))]
        if isinstance(rows, list):
            if len(rows) not in (len(states) - 1, len(states)):
                raise ValueError(f"`matrix` has {len(rows)} rows for {len(states) - 1} grades. Give one for each.")
            return given | {"matrix": {"rows": dict(zip(states, rows, strict=False))}}
        if isinstance(rows, dict) and any(str(key) in states for key in rows):
            return given | {"matrix": {"rows": rows}}
        return given

    @model_validator(mode="after")
    def _states_are_distinct(self) -> Self:
        if self.default in self.grades:
            raise ValueError(f"`grades` holds the default state '{self.default}'. List only the performing grades.")
        if repeated := sorted({grade for grade in self.grades if self.grades.count(grade) > 1}):
            raise ValueError(f"`grades` lists {listing(repeated)} twice. Keep one.")
        for rating, state in self.notches.items():
            if state not in self.states:
                raise ValueError(
                    f"`notches` maps '{rating}' to '{state}', which is no grade. {suggestion(state, self.states)}"
                )
        if self.pooled_pds is not None and set(self.pooled_pds) != set(self.grades):
            raise ValueError(f"`pooled_pds` needs one PD for each of {listing(self.grades, 30)}, and no other.")
        return self

    @property
    def states(self) -> list[str]:
        """The grades, then default: the rows and columns of every matrix."""
        return [*self.grades, self.default]

    @property
    def entry_point(self) -> str:
        return next((name for name in ("ratings", "matrices", "matrix") if getattr(self, name)), "firms")

    @property
    def given_file(self) -> Ratings | MatrixFile | None:
        """The file of ratings or matrices, if the study enters with one."""
        entry = self.ratings or self.matrices or self.matrix
        return entry if entry and entry.path else None
