"""Downturn. Run `snakemake --cores all [STAGE] [--config study=PATH results=DIR]`."""

from pathlib import Path

from downturn.pipeline.wiring import connect

wiring = connect(config, Path(workflow.basedir) / "config" / "config.yaml", workflow.is_main_process)


rule all:
    localrule: True
    input:
        wiring.targets(),


include: "rules/sources.smk"
include: "rules/series.smk"
include: "rules/diagnostics.smk"
include: "rules/macro.smk"
include: "rules/default_rate.smk"
include: "rules/portfolio_view.smk"
include: "rules/migration.smk"
include: "rules/scenarios.smk"
include: "rules/stress.smk"
include: "rules/backtest.smk"
include: "rules/report.smk"


onstart:
    wiring.start()


onsuccess:
    wiring.finish(succeeded=True)


onerror:
    wiring.finish(succeeded=False)
