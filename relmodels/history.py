"""The address that the history had in the first release."""

from relmodels.core.history import FailureHistory

__all__ = ["FailureHistory"]
