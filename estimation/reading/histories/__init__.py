"""A table with a history in each row, to `Histories`. rows.py has the steps."""
