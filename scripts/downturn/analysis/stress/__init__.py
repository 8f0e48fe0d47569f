"""Monte Carlo simulation of the engines, and its summaries."""
