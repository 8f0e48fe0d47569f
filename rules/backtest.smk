if job := wiring.planned("backtest"):

    rule backtest:
        """Refit at each origin and score the forecasts."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            engines=job.tables_of(*wiring.engines),
        output:
            job.tables(
                "backtest/scores",
                "backtest/by_horizon",
                "backtest/cumulative",
                "backtest/recessions",
                "backtest/before_downturns",
                "backtest/forecasts",
                "backtest/cumulative_forecasts",
                "backtest/coefficients",
                "backtest/stability",
            ),
            job.optional_tables(),
        log:
            job.log,
        # Usually the longest job, so it starts as soon as it can.
        priority: 1
        threads: 1
        resources:
            mem_mb=2000,
            runtime=240,
        shell:
            wiring.command
