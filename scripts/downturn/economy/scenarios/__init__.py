"""Scenarios as conditions on the macro model's innovations."""
