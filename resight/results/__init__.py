"""The public results. Each holds what an engine found, as `engine`, and computes nothing."""
