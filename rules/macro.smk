if job := wiring.planned("macro"):

    rule macro:
        """Fit a VAR, a VECM or ARIMA models to the macro variables."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
        output:
            job.tables(
                "macro/summary",
                "macro/equations",
                "macro/coefficients",
                "macro/coefficient_covariance",
                "macro/covariance",
                "macro/residuals",
                "macro/state",
                "macro/deterministic",
                "macro/roots",
                "macro/impulse_responses",
                "macro/variance_decomposition",
                "macro/residual_tests",
                "macro/influence",
                "macro/vif",
                "macro/long_run",
                "macro/granger",
                "macro/holdout",
                "macro/holdout_forecasts",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=60,
        shell:
            wiring.command
