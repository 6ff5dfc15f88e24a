"""Writing files safely: single ones, and the results folder."""
