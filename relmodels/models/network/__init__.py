"""rate-network: a small network that has learned to forecast from simulated failure processes."""
