"""A table with a dated sighting in each row, to a `Log`. log.py has the steps."""
