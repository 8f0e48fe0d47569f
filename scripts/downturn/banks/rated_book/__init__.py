"""The rated book: its opening positions, and how they migrate in a simulation."""
