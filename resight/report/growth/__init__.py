"""What the report says of a projection: one module for each topic, with its words, tables and figures."""
