"""The kinds of model: what each does to the data, and how its cells make a likelihood."""
