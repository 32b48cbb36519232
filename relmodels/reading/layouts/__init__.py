"""From a table to a history: which column is what, and which rows count."""
