"""local-rate: a bank of filters that follow a drifting failure rate."""
