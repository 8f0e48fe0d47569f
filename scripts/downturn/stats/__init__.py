"""Regression, tests, the optimiser and the search ranking."""
