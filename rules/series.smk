if wiring.has("series"):

    rule series:
        """Evaluate the study's series."""
        input:
            wiring.inputs("series"),
        output:
            wiring.outputs("series"),
        log:
            wiring.log("series"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command
