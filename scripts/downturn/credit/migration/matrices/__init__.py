"""Transition matrices: estimated from histories, or given."""
