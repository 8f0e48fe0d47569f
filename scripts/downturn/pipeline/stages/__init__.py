"""One thin module per rule: read tables, call the models, write tables."""
