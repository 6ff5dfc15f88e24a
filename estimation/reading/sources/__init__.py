"""Bytes to a table of text, whatever it means: delimited text, workbooks and data frames."""
