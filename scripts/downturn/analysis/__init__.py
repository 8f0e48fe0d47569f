"""Stress distributions, the back-test, reverse stress tests and attribution."""
