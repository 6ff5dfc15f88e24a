"""The public analyses. Each checks its arguments, calls an engine, and returns a result."""
