if job := wiring.planned("diagnostics"):

    rule diagnostics:
        """Describe the series and test them for unit roots and cointegration."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
        output:
            job.tables(
                "diagnostics/descriptive",
                "diagnostics/correlations",
                "diagnostics/stationarity",
                "diagnostics/integration",
                "diagnostics/cointegration",
                "diagnostics/engle_granger",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command
