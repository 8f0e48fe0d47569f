"""Default rates that need no model of their own: variables of the macro model, or given paths."""
