if wiring.has("report"):

    rule report:
        """Write the report, the workbook and the table of warnings."""
        input:
            wiring.inputs("report"),
        output:
            wiring.outputs("report"),
        log:
            wiring.log("report"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command
