"""What users read: a module for each topic, with its words, tables and figures together."""
