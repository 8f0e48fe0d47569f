"""Reading a results folder back: lineage, verification and differences."""
