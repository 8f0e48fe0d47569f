if wiring.has("macro"):

    rule macro:
        """Fit the joint model of the macro variables."""
        input:
            wiring.inputs("macro"),
        output:
            wiring.outputs("macro"),
        log:
            wiring.log("macro"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=60,
        shell:
            wiring.command
