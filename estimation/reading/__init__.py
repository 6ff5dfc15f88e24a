"""Files of encounters, as people keep them, to `Histories` or a `Log`. The way starts in reader.py."""
