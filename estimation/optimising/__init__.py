"""Minimises smooth functions. It knows nothing of birds."""
