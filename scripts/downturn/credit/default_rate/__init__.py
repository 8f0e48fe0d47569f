"""Latent-factor models of default rates."""
