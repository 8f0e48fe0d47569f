"""Risk weights and capital ratios."""
