"""The study file: its notation and keys, the bundled ones, and a first one for new data."""
