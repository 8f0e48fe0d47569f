if job := wiring.planned("report"):

    rule report:
        """Write the report, the workbook and the table of warnings."""
        input:
            settings=job.settings,
            every_table=job.tables_of(*wiring.stages),
        output:
            job.tables("warnings"),
            job.optional_tables(),
            job.documents("report.html", "results.xlsx"),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command
