"""The engines. They return credit paths, and nothing in money."""
