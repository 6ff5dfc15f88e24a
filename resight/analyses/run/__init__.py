"""Runs all that a study file declares, or many studies."""
