if wiring.has("default_rate"):

    rule default_rate:
        """Fit the latent-factor models."""
        input:
            wiring.inputs("default_rate"),
        output:
            wiring.outputs("default_rate"),
        log:
            wiring.log("default_rate"),
        threads: 1
        resources:
            mem_mb=1000,
            runtime=120,
        shell:
            wiring.command
