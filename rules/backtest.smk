if wiring.has("backtest"):

    rule backtest:
        """Refit at each origin and score the forecasts."""
        input:
            wiring.inputs("backtest"),
        output:
            wiring.outputs("backtest"),
        log:
            wiring.log("backtest"),
        # Usually the longest job, so it starts as soon as it can.
        priority: 1
        threads: 1
        resources:
            mem_mb=2000,
            runtime=240,
        shell:
            wiring.command
