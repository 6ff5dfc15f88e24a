"""Turns a request such as { from = "phi", season = "winter" } into joint draws of that rate."""
