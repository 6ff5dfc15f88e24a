"""Turns formulas into distinct rates, design matrices and priors."""
