"""The credit cycle: how far each year moves the average matrix, and how the economy explains that."""
