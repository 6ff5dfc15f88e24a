"""Scores, weights and averages of candidate models."""
