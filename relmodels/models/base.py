"""A forecaster turns a history into sample paths. Everything else is computed from those."""

import zlib
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.store.ledger import Ledger

PATHS = 4000


@dataclass(frozen=True, eq=False)
class Simulation:
    paths: np.ndarray
    """PATHS by steps. Counts are per usual period; the first interval runs from the end of the tail."""
    means: np.ndarray
    """The same shape: the expected value of each step on each path, before chance has its say."""
    notes: tuple[str, ...] = ()
    """Sentences for the user: what was assumed or left out."""
    details: dict[str, Any] = field(default_factory=dict)
    """What was fitted, in plain JSON values."""


class Forecaster(Protocol):
    """A frozen dataclass whose repr holds all its settings, with a `version` that is raised when its numbers change."""

    @property
    def name(self) -> str: ...

    def simulate(self, history: FailureHistory, horizon: int, seed: int, ledger: Ledger) -> Simulation:
        """A pure function of history, horizon and seed. Raises ModelError where the model has no answer."""
        ...


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A random stream of its own for each purpose."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
