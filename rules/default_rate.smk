if job := wiring.planned("default_rate"):

    rule default_rate:
        """Fit the latent-factor model of each segment's default rate."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
        output:
            job.tables(
                "default_rate/coefficients",
                "default_rate/fit",
                "default_rate/fitted",
                "default_rate/factor_correlation",
                "default_rate/state",
                "default_rate/covariance",
                "default_rate/residual_tests",
                "default_rate/influence",
                "default_rate/vif",
                "default_rate/long_run",
                "default_rate/granger",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=120,
        shell:
            wiring.command
