"""What a run shows and writes: the terminal, the results folder and the report."""
