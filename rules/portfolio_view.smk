if wiring.has("portfolio_view"):

    rule portfolio_view:
        """Fit the sector equations and their joint covariance."""
        input:
            wiring.inputs("portfolio_view"),
        output:
            wiring.outputs("portfolio_view"),
        log:
            wiring.log("portfolio_view"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=60,
        shell:
            wiring.command
