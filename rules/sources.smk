if wiring.has("sources"):

    rule sources:
        """Read the raw files of time series."""
        input:
            wiring.inputs("sources"),
        output:
            wiring.outputs("sources"),
        log:
            wiring.log("sources"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command
