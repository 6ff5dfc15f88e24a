"""Posterior sampling with nutpie, and the model as PyMC sees it."""
