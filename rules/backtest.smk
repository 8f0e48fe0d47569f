if wiring.has("backtest"):

    rule backtest:
        """Refit at each origin and score the forecasts."""
        input:
            wiring.inputs("backtest"),
        output:
            wiring.outputs("backtest"),
        log:
            wiring.log("backtest"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=240,
        shell:
            wiring.command
