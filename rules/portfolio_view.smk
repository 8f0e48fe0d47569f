if job := wiring.planned("portfolio_view"):

    rule portfolio_view:
        """Fit the sector equations and their joint covariance."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            macro=job.tables_of("macro"),
        output:
            job.tables(
                "portfolio_view/coefficients",
                "portfolio_view/fit",
                "portfolio_view/fitted",
                "portfolio_view/search",
                "portfolio_view/models",
                "portfolio_view/coefficient_covariance",
                "portfolio_view/covariance",
                "portfolio_view/residual_tests",
                "portfolio_view/influence",
                "portfolio_view/vif",
                "portfolio_view/long_run",
                "portfolio_view/granger",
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
