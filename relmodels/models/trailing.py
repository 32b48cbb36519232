"""The baseline: the future is drawn from the last twenty values."""

from dataclasses import dataclass

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.models.base import PATHS, Simulation, generator


@dataclass(frozen=True)
class Trailing:
    name: str = "trailing"
    window: int = 20
    version: int = 1

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        recent, rng = history.evened[-self.window :], generator(seed, self.name)
        paths = rng.choice(recent, (PATHS, horizon))
        if history.kind == "counts":  # Evening out unequal periods leaves fractions.
            paths = np.floor(paths + rng.random(paths.shape))
        means = rng.choice(recent, (PATHS, len(recent))).mean(axis=1, keepdims=True)
        return Simulation(paths, np.repeat(means, horizon, axis=1))
