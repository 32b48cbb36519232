"""Reliability growth curves: their shapes, their fitting and their sample paths."""
