"""The topics of a survival analysis."""
