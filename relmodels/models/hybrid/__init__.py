"""The hybrids: a decomposition, a learner for each component, and a recombination."""

from relmodels.models.hybrid.recipe import Recipe

__all__ = ["Recipe"]
