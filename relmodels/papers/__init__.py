"""The papers' experiments, under their own protocol and walking forward."""

from relmodels.papers.experiments import reproduce
from relmodels.papers.results import Reproduction

__all__ = ["Reproduction", "reproduce"]
