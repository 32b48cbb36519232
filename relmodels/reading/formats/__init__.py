"""Turn bytes, or a value in memory, into a table of text."""
