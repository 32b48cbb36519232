"""Tables with one defect a row."""
