"""The fitting of any model: a plan of the fits that are missing, the graph that computes them, and their assembly."""
