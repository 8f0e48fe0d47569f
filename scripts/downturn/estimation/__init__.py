"""Regression tools that the engines share."""
