"""The downturn command."""
