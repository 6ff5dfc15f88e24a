"""Likelihoods: the counts that they need, and the Numba kernels that evaluate them."""
