"""Whether a Cormack-Jolly-Seber model fits."""
