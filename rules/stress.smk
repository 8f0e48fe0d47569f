if wiring.has("simulate"):

    rule simulate:
        """Simulate one shard of one scenario's draws."""
        input:
            wiring.inputs("simulate"),
        output:
            wiring.outputs("simulate"),
        log:
            wiring.log("simulate"),
        wildcard_constraints:
            scenario="[a-z0-9_-]+",
            shard="[0-9]+",
        threads: 1
        resources:
            mem_mb=1500,
            runtime=240,
        shell:
            wiring.command


if wiring.has("stress"):

    rule stress:
        """Merge the shards into distributions, risk measures and attribution."""
        input:
            wiring.inputs("stress"),
        output:
            wiring.outputs("stress"),
        log:
            wiring.log("stress"),
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            wiring.command
