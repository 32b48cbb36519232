"""The errors under the module name that version 0.1 gave them, so that its imports keep working."""

from relmodels.core.errors import InputError, ModelError, SourceError

__all__ = ["InputError", "ModelError", "SourceError"]
