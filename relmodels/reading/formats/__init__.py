"""From bytes, or a value in memory, to a table of text."""
