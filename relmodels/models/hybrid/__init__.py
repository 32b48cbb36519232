"""The hybrids: a decomposition, a learner for each component, and a recombination."""
