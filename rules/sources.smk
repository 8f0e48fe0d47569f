if job := wiring.planned("sources"):

    rule sources:
        """Read the raw files of time series."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
        output:
            job.tables("sources", "sources/columns"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command
