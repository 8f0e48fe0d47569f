if job := wiring.planned("direct_rate"):

    rule direct_rate:
        """Check and keep the history of default rates that need no model of their own."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
        output:
            job.tables("direct_rate/observed"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            wiring.command
