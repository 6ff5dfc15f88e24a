"""Stages, and the yearly matrix as a function of named rates. Nothing here knows of draws."""
