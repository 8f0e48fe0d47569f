"""Rating migration: scores, grades, matrices, the cycle and the book."""
