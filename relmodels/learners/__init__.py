"""Regressors, one per file. None of them knows about failures, periods or sample paths."""
