"""The `downturn` command. Each command imports what it needs, so that `--help` starts at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from downturn import __version__
from downturn.errors import StudyError, describe_os_error

app = typer.Typer(
    help="Macro stress tests of credit risk, from raw files to a report.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.")]
Results = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. Default: results/<name>.")]
MOST_MISTAKES = 20


def _print_version(asked: bool) -> None:
    if asked:
        print(f"downturn {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="us-banks, czech, finland-simulated or eurozone-simulated.")
    ] = "us-banks",
) -> None:
    """Write DIR/study.yaml and its data, ready to edit."""
    from downturn.cli.init import copy_example

    copy_example(example, folder)


@app.command()
def check(study: StudyFile) -> None:
    """Find every mistake in a study and its files, before any fitting."""
    from downturn.cli.check import check_study

    check_study(study)


@app.command()
def run(
    context: typer.Context,
    study: StudyFile,
    stages: Annotated[list[str] | None, typer.Argument(metavar="[STAGE]...", help="Default: all.")] = None,
    results: Results = None,
    cores: Annotated[int | None, typer.Option(min=1, metavar="N", help="Jobs at a time. Default: all cores.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun the named stages, or all, even if fresh.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would run, and change nothing.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show Snakemake's own output.")] = False,
) -> None:
    """Build what is stale. Arguments after -- go to Snakemake."""
    from downturn.cli.run import run_study
    from downturn.cli.status import print_status
    from downturn.workflow.build import Build

    build = Build(study, results, stages or (), force)
    if dry_run:
        print_status(build, stale_word="would run")
    else:
        raise typer.Exit(run_study(build, cores, context.obj or [], verbose))


@app.command()
def status(study: StudyFile, results: Results = None) -> None:
    """Say which stages are stale, and why."""
    from downturn.cli.status import print_status
    from downturn.workflow.build import Build

    print_status(Build(study, results))


def main() -> None:
    arguments = sys.argv[1:]
    cut = arguments.index("--") if "--" in arguments and arguments[0] == "run" else len(arguments)
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page must not crash on a series' name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments[:cut], prog_name="downturn", obj=arguments[cut + 1 :])
    except StudyError as error:
        _fail(str(error))
    except OSError as error:
        _fail(describe_os_error(error))


def _fail(message: str) -> None:
    lines = message.splitlines()
    if len(lines) > MOST_MISTAKES:
        lines[MOST_MISTAKES:] = [f"and {len(lines) - MOST_MISTAKES} more."]
    sys.stdout.flush()
    print(*(f"Error: {line}" for line in lines), sep="\n", file=sys.stderr)
    sys.exit(2)
