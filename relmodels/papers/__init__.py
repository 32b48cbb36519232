"""The papers' experiments, under their own protocol and walking forward."""
