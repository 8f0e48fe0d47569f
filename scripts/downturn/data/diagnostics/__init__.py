"""Descriptive statistics, unit roots and cointegration."""
