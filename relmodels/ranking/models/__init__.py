"""The models that estimate the defects of each module."""
