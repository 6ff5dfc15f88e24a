"""Whether a fit can be trusted: its convergence, its flags, and the tests of how it fits."""
