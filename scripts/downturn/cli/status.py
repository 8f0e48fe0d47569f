"""`downturn status`, and `downturn run --dry-run`."""

from downturn.pipeline.build import Build
from downturn.pipeline.fingerprint import telling_reasons
from downturn.pipeline.plan import STAGES


def print_status(build: Build, stale_word: str = "stale") -> None:
    if clash := build.clash():
        print(f"Warning: a run would be refused. {clash}")
    stale = build.stale()
    for stage in STAGES:
        jobs = [job for job in build.jobs if job.stage == stage]
        reasons = dict.fromkeys(reason for job in jobs for reason in stale.get(job.name, ()))
        own = telling_reasons(reasons)
        scenarios = dict.fromkeys(job.settings["name"] for job in jobs if job.wildcards and job.name in stale)
        only = f" ({', '.join(scenarios)})" if 0 < len(scenarios) < len(build.study.all_scenarios) else ""
        if jobs:
            print(f"{stage:<15} {stale_word}{only}: {'; '.join(own)}" if own else f"{stage:<15} up to date")
