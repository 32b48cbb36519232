"""Live trackers, read through their APIs."""
