"""Why a run failed."""

import shutil

from downturn.errors import RunError, StudyError, listing
from downturn.pipeline.build import Build

_LAST_LINES = 6


def end_failed_run(build: Build, snakemake_arguments: bool = False) -> StudyError | RunError:
    """Undo the run, and return what to tell the user."""
    layout = build.layout
    logs = {job: layout.log(job) for job in build.unfinished() if layout.log(job).exists()}
    texts = {job: log.read_text(encoding="utf-8", errors="replace") for job, log in logs.items()}
    snakemake_log = layout.snakemake_log
    snakemake_text = snakemake_log.read_text(encoding="utf-8", errors="replace") if snakemake_log.exists() else ""
    is_disk_full = shutil.disk_usage(layout.state).free < 65_536
    mistakes = build.mistakes()
    build.finish(succeeded=False)
    if mistakes:
        return StudyError("\n".join(mistakes))
    if is_disk_full or any("No space left" in text for text in (*texts.values(), snakemake_text)):
        return StudyError(f"there is no space left in {layout.results}. Free some disk space and run again.")
    state = "The earlier results and their report are put back. " if build.is_undone else ""
    state += "Finished jobs will not run again."
    crashed = [job for job, text in texts.items() if "Traceback" in text and "MemoryError" not in text]
    if crashed:
        job = crashed[0]
        return RunError(
            f"{_end_of(texts[job])}\nThe job {job} failed, and not through a mistake in the study. "
            f"Its log is {logs[job]}.\n{state}"
        )
    if logs:
        jobs = f"job {listing(logs)} was" if len(logs) == 1 else f"jobs {listing(logs)} were"
        return RunError(
            f"The {jobs} killed, most likely for lack of memory. Run again with fewer --cores, or give it more memory."
            f"\n{state}"
        )
    if snakemake_arguments:
        return StudyError(
            f"{_end_of(snakemake_text)}\nSnakemake stopped. Check the arguments after --; its log is {snakemake_log}."
        )
    return RunError(f"{_end_of(snakemake_text)}\nSnakemake stopped. Its log is {snakemake_log}.\n{state}")


def _end_of(log: str) -> str:
    return "\n".join(log.strip().splitlines()[-_LAST_LINES:])
