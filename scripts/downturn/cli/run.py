"""`downturn run`."""

import re
import sys

from downturn.cli.results_summary import print_results
from downturn.errors import CRASHED, RunError, StudyError
from downturn.pipeline.build import Build
from downturn.pipeline.launch import carry_out, describe
from downturn.pipeline.snakemake_config import KEYS, refuse_unknown_keys
from downturn.study.model import Study

INTERRUPTED = 130
# With these Snakemake only describes the workflow.
_INSPECTION = re.compile(
    r"-[pqkfF]*[nlSD][pqkfF]*|--(dry-?run|dag|d3dag|rulegraph|filegraph|(detailed-)?summary|lint|list[\w-]*)(=.*)?"
)
_OWN_OPTION = re.compile(r"(-d|--directory|-s|--snakefile|--configfiles?)(=.*)?")
_BEFORE_THE_DASHES = "cannot come after --. Name the study first, and its folder with --results."


def run_study(build: Build, cores: int | None, snakemake_arguments: list[str], verbose: bool) -> int:
    _check_arguments(snakemake_arguments)
    if any(_INSPECTION.fullmatch(word) for word in snakemake_arguments):
        return describe(build, cores, snakemake_arguments)
    try:
        carry_out(build, cores, snakemake_arguments, verbose)
    except KeyboardInterrupt:
        print("Interrupted. Finished work is kept; run again to go on.", file=sys.stderr)
        return INTERRUPTED
    except RunError as error:
        print(error, file=sys.stderr)
        return CRASHED
    print_results(build)
    build.require_documents_replaced()
    return 0


def _check_arguments(arguments: list[str]) -> None:
    """STUDY and --results say what is built where, and no argument for Snakemake may contradict them."""
    option, keys = "", []
    for word in arguments:
        if own := _OWN_OPTION.fullmatch(word):
            raise StudyError(f"{own[1]} {_BEFORE_THE_DASHES}")
        if word.startswith("-"):
            option, _, word = word.partition("=")
        if option in ("--config", "-C") and "=" in word:
            keys.append(word.partition("=")[0])
    for key in keys:
        if key in KEYS:
            raise StudyError(f"--config {key} {_BEFORE_THE_DASHES}")
    refuse_unknown_keys([key for key in keys if key in Study.model_fields])
    if keys:
        print(f"Warning: --config {', '.join(keys)} has no effect, since the study holds every setting.", flush=True)
