if job := wiring.planned("series"):

    rule series:
        """Evaluate the study's series."""
        input:
            settings=job.settings,
            sources=job.tables_of("sources"),
        output:
            job.tables("series", "series/definitions"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command
