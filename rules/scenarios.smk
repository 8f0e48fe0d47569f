if wiring.has("scenario"):

    rule scenario:
        """Turn one scenario into conditions on the macro model."""
        input:
            wiring.inputs("scenario"),
        output:
            wiring.outputs("scenario"),
        log:
            wiring.log("scenario"),
        wildcard_constraints:
            scenario="[a-z0-9_-]+",
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command


if wiring.has("scenarios"):

    rule scenarios:
        """Gather the scenarios' tables."""
        input:
            wiring.inputs("scenarios"),
        output:
            wiring.outputs("scenarios"),
        log:
            wiring.log("scenarios"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            wiring.command
