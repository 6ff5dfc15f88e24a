"""What a sample must meet to be trusted (Vehtari and others 2021, Bayesian Analysis 16:667)."""

MOST_RHAT = 1.01
LEAST_ESS = 400
