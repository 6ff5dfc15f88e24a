"""From a study's options to a life cycle and the draws of its rates, for each scenario."""
