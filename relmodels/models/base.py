"""A forecaster turns a history into sample paths. Everything else is computed from those."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from relmodels.core.history import FailureHistory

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
    plain_poisson: float = 0.0
    """How likely the history is a plain Poisson process, where the model can tell and forecasts those exactly."""

    def paths_only(self, steps: int) -> "Simulation":
        """What a backtest needs of it, which is far less to send between processes."""
        paths = self.paths[:, :steps]
        small = np.minimum(paths, 255).astype(np.uint8)
        kept = small if np.array_equal(small, paths) else paths.copy()
        return Simulation(kept, np.empty((PATHS, 0)), plain_poisson=self.plain_poisson)


class Forecaster(Protocol):
    """A frozen dataclass whose repr holds all its settings, with a `version` that is raised when its numbers change."""

    @property
    def name(self) -> str: ...

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        """A pure function of history, horizon and seed. Raises ModelError where the model has no answer.

        A longer horizon must begin with the same paths, so that near and far answers agree. `by_step` helps.
        """
        ...


@runtime_checkable
class BatchForecaster(Forecaster, Protocol):
    """A forecaster that saves work by taking several origins together."""

    def simulate_each(self, requests: Sequence[tuple[FailureHistory, int]], seed: int) -> Iterator[Simulation]:
        """For each history and horizon, exactly what `simulate` gives."""
        ...


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A random stream of its own for each purpose."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def by_step(sample: Callable[..., np.ndarray], *parameters: np.ndarray) -> np.ndarray:
    """Draw paths by steps, all of one step before the next, so that a longer horizon begins with the same numbers.

    For that, no later draw may come from the same stream.
    """
    return np.asarray(sample(*(np.ascontiguousarray(each.T) for each in np.broadcast_arrays(*parameters))).T)


def in_proportion(weights: np.ndarray, count: int = PATHS) -> np.ndarray:
    """`count` positions in order, each as often as its weight deserves."""
    ladder = weights.cumsum()
    return np.searchsorted(ladder, (np.arange(count) + 0.5) / max(count, 1) * ladder[-1])
