"""Simulates marked birds from stated true rates. It shares no code with the likelihoods that it tests."""
