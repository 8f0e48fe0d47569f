"""Loan books by segment: from a default rate or an NPL ratio to losses, allowances and RWA."""
