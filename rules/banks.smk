if job := wiring.planned("banks"):

    rule banks:
        """Read the file of banks, and work out the portfolio's figures for each."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
            series=job.tables_of("sources", "series"),
        output:
            job.tables("banks/included", "banks/figures", "banks/skipped"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command


if job := wiring.planned("bank_detail"):

    rule bank_detail:
        """Find the banks that get their own page in the report."""
        input:
            settings=job.settings,
            banks=job.tables_of("banks"),
        output:
            job.tables("banks/detail"),
            job.optional_tables(),
        log:
            job.log,
        # A mistyped id stops the run before the simulations start.
        priority: 2
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command
