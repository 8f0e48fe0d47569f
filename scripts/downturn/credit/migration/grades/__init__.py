"""From PDs to grades."""
