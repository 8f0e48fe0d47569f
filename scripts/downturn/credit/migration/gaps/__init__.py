"""Filling short gaps in firms' grades."""
