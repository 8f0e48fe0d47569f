"""Result tables: their schemas, and reading and writing them with provenance."""
