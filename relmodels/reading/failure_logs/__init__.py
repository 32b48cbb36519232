"""Read failure logs: tables with an interval or a period in each row."""
