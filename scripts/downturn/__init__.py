"""Downturn: macro stress tests of credit risk."""

__version__ = "0.1.0"
