if job := wiring.planned("scenario"):

    rule scenario:
        """Turn one scenario into conditions on the macro model. A reverse scenario reads the engines too."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
            series=job.tables_of("sources", "series"),
            macro=job.tables_of("macro"),
            engines=job.tables_of(*wiring.engines),
            banks=job.tables_of("banks"),
        output:
            job.tables("scenarios/paths", "scenarios/plausibility", "scenarios/constraints"),
            job.optional_tables(),
        log:
            job.log,
        wildcard_constraints:
            scenario="[a-z0-9_-]+",
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command


if job := wiring.planned("scenarios"):

    rule scenarios:
        """Gather the scenarios' tables."""
        input:
            settings=job.settings,
            parts=job.tables_of("scenario"),
        output:
            job.tables("scenarios/paths", "scenarios/plausibility", "scenarios/constraints"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            wiring.command
