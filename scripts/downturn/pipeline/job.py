"""One unit of work, described without running it."""

from dataclasses import dataclass, field
from typing import Any

# Jobs do not fight over cores, and sums come out the same on any number of them.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Job:
    """A job sees only what is declared here, so its fingerprint cannot miss anything."""

    rule: str
    """The Snakemake rule, and the module of `downturn.pipeline.stages` whose `run(task)` does the work."""
    stage: str
    settings: dict[str, Any]
    """Its part of the study, as JSON values of the types in `downturn.pipeline.settings`."""
    tables: tuple[str, ...]
    """The tables it writes."""
    needs: tuple[str, ...] = ()
    """The jobs whose tables it may read."""
    files: tuple[str, ...] = ()
    """The raw files it may read, as the study spells them."""
    documents: tuple[str, ...] = ()
    """Outputs that are not tables."""
    wildcards: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ".".join((self.rule, *self.wildcards.values()))

    def stored_name(self, table: str) -> str:
        """Jobs of a rule with wildcards each write their own part of a table."""
        return part_name(self.name, table) if self.wildcards else table

    @property
    def outputs(self) -> tuple[str, ...]:
        """Paths inside the results folder."""
        return (*(f"{self.stored_name(table)}.parquet" for table in self.tables), *self.documents)


def recorded_name(record: dict[str, Any]) -> str:
    """Where a table with this record belongs in a results folder. Only jobs with wildcards have a dot in their name."""
    return part_name(record["job"], record["table"]) if "." in record["job"] else str(record["table"])


def part_name(job: str, table: str) -> str:
    return f"parts/{job}/{table.rpartition('/')[2]}"
