if wiring.has("diagnostics"):

    rule diagnostics:
        """Describe the series and test them for unit roots and cointegration."""
        input:
            wiring.inputs("diagnostics"),
        output:
            wiring.outputs("diagnostics"),
        log:
            wiring.log("diagnostics"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command
