"""Draws of the vital rates, stated or supplied, and how they vary between years."""
