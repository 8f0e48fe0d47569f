"""Reading files, preparing series, and their diagnostics."""
