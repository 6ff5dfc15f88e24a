"""Fits a model by either method, and judges what the data determine."""
