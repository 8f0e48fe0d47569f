"""Macro models, scenarios and macro draws."""
