if job := wiring.planned("migration_scores"):

    rule migration_scores:
        """Score firms' accounts."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
            series=job.tables_of("sources", "series"),
        output:
            job.tables(
                "migration/scores",
                "migration/score_summary",
                "migration/unscored",
                "migration/roc",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command


if job := wiring.planned("migration_grades"):

    rule migration_grades:
        """Bucket PDs into grades."""
        input:
            settings=job.settings,
            scores=job.tables_of("migration_scores"),
        output:
            job.tables(
                "migration/calibration",
                "migration/yearly_pds",
                "migration/firm_grades",
                "migration/buckets",
                "migration/bucket_methods",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if job := wiring.planned("migration_gaps"):

    rule migration_gaps:
        """Fill gaps in firms' ratings."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            firms=job.tables_of("migration_scores", "migration_grades"),
        output:
            job.tables(
                "migration/firm_ratings",
                "migration/gaps",
                "migration/network_inputs",
                "migration/gap_accuracy",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if job := wiring.planned("migration_matrices"):

    rule migration_matrices:
        """Estimate transition matrices."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
            firms=job.tables_of("migration_scores", "migration_grades", "migration_gaps"),
        output:
            job.tables(
                "migration/matrices",
                "migration/average_matrix",
                "migration/generator",
                "migration/grade_summary",
                "migration/generator_fit",
                "migration/default_curve",
                "migration/rating_map",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command


if job := wiring.planned("migration_cycle"):

    rule migration_cycle:
        """Measure the credit cycle and link it to the macro variables."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            matrices=job.tables_of("migration_matrices"),
            default_rate=job.tables_of("default_rate"),
        output:
            job.tables(
                "migration/score_matrix",
                "migration/links",
                "migration/shifts",
                "migration/default_fit",
                "migration/factor",
                "migration/sensitivities",
                "migration/cycle_rates",
                "migration/coefficients",
                "migration/coefficient_covariance",
                "migration/cycle_fit",
                "migration/cycle_residuals",
                "migration/residual_correlation",
                "migration/cycle_regressors",
                "migration/cycle_search",
            ),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            wiring.command


if job := wiring.planned("migration_book"):

    rule migration_book:
        """Read and weigh the opening book."""
        input:
            settings=job.settings,
            raw_files=job.raw_files,
            series=job.tables_of("sources", "series"),
            matrices=job.tables_of("migration_matrices"),
            banks=job.tables_of("banks"),
        output:
            job.tables("migration/book", "migration/book_grades", "migration/opening_capital"),
            job.optional_tables(),
        log:
            job.log,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        shell:
            wiring.command


if wiring.targets("migration"):

    rule migration:
        localrule: True
        input:
            wiring.targets("migration"),
