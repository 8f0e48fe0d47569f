if wiring.has("migration_scores"):

    rule migration_scores:
        """Score firms' accounts."""
        input:
            wiring.inputs("migration_scores"),
        output:
            wiring.outputs("migration_scores"),
        log:
            wiring.log("migration_scores"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command


if wiring.has("migration_grades"):

    rule migration_grades:
        """Bucket PDs into grades."""
        input:
            wiring.inputs("migration_grades"),
        output:
            wiring.outputs("migration_grades"),
        log:
            wiring.log("migration_grades"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if wiring.has("migration_gaps"):

    rule migration_gaps:
        """Fill gaps in firms' ratings."""
        input:
            wiring.inputs("migration_gaps"),
        output:
            wiring.outputs("migration_gaps"),
        log:
            wiring.log("migration_gaps"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if wiring.has("migration_matrices"):

    rule migration_matrices:
        """Estimate transition matrices."""
        input:
            wiring.inputs("migration_matrices"),
        output:
            wiring.outputs("migration_matrices"),
        log:
            wiring.log("migration_matrices"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if wiring.has("migration_cycle"):

    rule migration_cycle:
        """Measure the credit cycle and link it to the macro variables."""
        input:
            wiring.inputs("migration_cycle"),
        output:
            wiring.outputs("migration_cycle"),
        log:
            wiring.log("migration_cycle"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command


if wiring.has("migration_book"):

    rule migration_book:
        """Read and weigh the opening book."""
        input:
            wiring.inputs("migration_book"),
        output:
            wiring.outputs("migration_book"),
        log:
            wiring.log("migration_book"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command


if wiring.has("migration_matrices"):

    rule migration:
        localrule: True
        input:
            wiring.targets("migration"),
