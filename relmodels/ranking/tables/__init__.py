"""From tables of metrics to releases."""
