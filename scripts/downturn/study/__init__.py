"""The validated study file and its expressions. Nothing here imports numpy or pandas."""
