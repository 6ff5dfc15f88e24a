"""Rolling windows, and the choice of seasons."""
