"""Credit Portfolio View: sector equations for NPL ratios."""
