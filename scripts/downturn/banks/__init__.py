"""Losses, provisions, income, RWA and capital, once for all engines."""
