"""Joint models of the macro variables."""
