"""From a model to a forecast: the fits that it needs, their assembly, and the release answers."""
