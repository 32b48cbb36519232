"""The address that these errors had in the first release."""

from relmodels.core.errors import InputError, ModelError, SourceError

__all__ = ["InputError", "ModelError", "SourceError"]
