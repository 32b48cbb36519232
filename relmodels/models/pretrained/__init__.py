"""Chronos (Ansari et al., 2024), a general forecaster that its makers trained on many other series."""
