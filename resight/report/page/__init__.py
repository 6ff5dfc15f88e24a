"""What every topic is set in: sections, tables, the style of figures, and the page itself."""
