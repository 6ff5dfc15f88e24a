"""Fits a model, judges what the data determine, and draws rates from the result."""
