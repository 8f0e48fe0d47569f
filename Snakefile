"""Downturn. Run `snakemake --cores all [STAGE] [--config study=PATH results=DIR]`."""

from downturn.pipeline.wiring import connect

# Reads the study, and works out which jobs it has and which of them are stale.
wiring = connect(workflow, config)


rule all:
    localrule: True
    input:
        wiring.targets(),


include: "rules/sources.smk"
include: "rules/series.smk"
include: "rules/diagnostics.smk"
include: "rules/banks.smk"
include: "rules/macro.smk"
include: "rules/default_rate.smk"
include: "rules/portfolio_view.smk"
include: "rules/migration.smk"
include: "rules/direct_rate.smk"
include: "rules/scenarios.smk"
include: "rules/stress.smk"
include: "rules/backtest.smk"
include: "rules/report.smk"


onsuccess:
    wiring.finish()


onerror:
    wiring.finish()
