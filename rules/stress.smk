if job := wiring.planned("simulate"):

    rule simulate:
        """Simulate one shard of one scenario's draws."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            macro=job.tables_of("macro"),
            engines=job.tables_of(*wiring.engines),
            banks=job.tables_of("banks"),
            scenario=job.tables_of("scenario"),
        output:
            job.tables("stress/shard_cells", "stress/shard_sums"),
            job.optional_tables(),
        log:
            job.log,
        wildcard_constraints:
            scenario="[a-z0-9_-]+",
            shard="[0-9]+",
        threads: 1
        resources:
            mem_mb=1500,
            runtime=240,
        shell:
            wiring.command


if job := wiring.planned("stress"):

    rule stress:
        """Merge the shards into distributions, risk measures and attribution."""
        input:
            settings=job.settings,
            series=job.tables_of("sources", "series"),
            macro=job.tables_of("macro"),
            engines=job.tables_of(*wiring.engines),
            banks=job.tables_of("banks"),
            scenarios=job.tables_of("scenario"),
            shards=job.tables_of("simulate"),
        output:
            job.tables(
                "stress/summary",
                "stress/headline",
                "stress/risk",
                "stress/breach",
                "stress/absorption",
                "stress/loss_distribution",
                "stress/attribution",
                "stress/regressors",
                "stress/model_risk",
                "stress/model_risk_segments",
                "stress/worst_stretch",
                "stress/accounts",
                "stress/waterfall",
                "stress/segment_rates",
                "stress/stage_mix",
                "stress/released_defaults",
                "banks/accounts",
                "banks/headline",
                "banks/system",
                "banks/concentration",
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
