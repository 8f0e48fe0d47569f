"""The sections of the report. Each turns tables into blocks, and is left out where its tables are."""
