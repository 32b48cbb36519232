"""Backtests, their scores, and the comparison of models."""
