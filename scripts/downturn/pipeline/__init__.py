"""The stages and their jobs: fingerprints, manifests and the hand-over to Snakemake."""
