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
TableFile = Annotated[Path, typer.Argument(metavar="FILE", help="A .parquet table of a results folder.")]
MOST_MISTAKES = 20
EXAMPLES = "us-banks, czech, banks-simulated, finland-simulated or eurozone-simulated"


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
    more: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", hidden=True)] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help=f"{EXAMPLES}. Default: us-banks.")] = None,
    files: Annotated[
        list[Path] | None, typer.Option("--from", metavar="FILE...", help="Draft a study of your own raw files.")
    ] = None,
) -> None:
    """Write DIR/study.yaml and its data, ready to edit."""
    from downturn.cli.init import copy_example

    if (more and not files) or (files and example):
        raise StudyError("name one folder, and then either --example NAME or --from FILE...")
    if files:
        from downturn.cli.draft import draft_study

        draft_study([*files, *(more or ())], folder)
    else:
        copy_example(example or "us-banks", folder)


@app.command()
def peek(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A raw file.")],
    keys: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of the file, as in sheet=Data. Repeatable."),
    ] = None,
    rows: Annotated[int, typer.Option(min=0, metavar="N", help="Series or columns to list; 0 for all.")] = 20,
) -> None:
    """Show what the reader sees in a raw file, with study lines to paste."""
    from downturn.cli.peek import peek_file

    peek_file(file, keys or [], rows)


@app.command()
def schema() -> None:
    """Print the JSON schema of a study, for an editor."""
    from downturn.study.json_schema import study_schema

    print(study_schema(), end="")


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
    from downturn.pipeline.build import Build

    build = Build(study, results, stages or (), force)
    if dry_run:
        print_status(build, stale_word="would run")
    else:
        raise typer.Exit(run_study(build, cores, context.obj or [], verbose))


@app.command()
def status(study: StudyFile, results: Results = None) -> None:
    """Say which stages are stale, and why."""
    from downturn.cli.status import print_status
    from downturn.pipeline.build import Build

    print_status(Build(study, results))


@app.command()
def show(
    file: TableFile,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="CONDITION", help="Keep rows, as in scenario=baseline or 'period>=2020'. Repeatable."),
    ] = None,
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="Keep these columns.")] = None,
    rows: Annotated[int | None, typer.Option(min=0, metavar="N", help="Rows to print; 0 for all. Default: 20.")] = None,
    brief: Annotated[bool, typer.Option("--brief", help="Print the rows without the record.")] = False,
    record: Annotated[bool, typer.Option("--record", help="Print only the record, in full, as JSON.")] = False,
    export: Annotated[Path | None, typer.Option(metavar="PATH", help="Write a new .csv or .xlsx file.")] = None,
) -> None:
    """Print a table with its record, filter it, or export it."""
    from downturn.cli.show import View, show_table

    show_table(file, View(where or [], columns, rows, brief, export), record)


@app.command()
def lineage(
    file: TableFile,
    series: Annotated[
        str | None, typer.Option(metavar="NAME", help="Trace one series or regressor to its source columns.")
    ] = None,
) -> None:
    """Trace a table or a series back to the raw files."""
    from downturn.cli.lineage import print_lineage

    print_lineage(file, series)


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its study. Default: the one that it was built from.")
    ] = None,
) -> None:
    """Find edited, missing or stale tables and raw files."""
    from downturn.cli.verify import verify_folder

    raise typer.Exit(verify_folder(folder, study))


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD_DIR", help="A results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_DIR", help="Another one.")],
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Compare only this table's values.")] = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many of the largest moves to list.")] = 10,
) -> None:
    """Say how two builds differ, and which numbers moved most."""
    from downturn.cli.diff import diff_folders

    raise typer.Exit(diff_folders(old, new, table, top))


@app.command()
def freeze(folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="A results folder.")]) -> None:
    """Print a build's fitted models as study keys, to run them on later data."""
    from downturn.cli.freeze import print_frozen

    print_frozen(folder)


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
