"""Jobs, fingerprints and the hand-over to Snakemake."""
