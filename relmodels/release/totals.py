"""The sample paths of a whole series, from which criteria read their figures."""

import math
from dataclasses import dataclass

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.forecasting.trackers import Trackers, tracked_backlog
from relmodels.models.base import Simulation
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class TotalPaths:
    """The sample paths of a series' total.

    Every kind of history has them, but they know no groups or single defects.
    """

    history: FailureHistory
    simulation: Simulation
    seed: int
    backlog_steps: int
    rate_factor: float = 1.0
    """The factor by which a what-if changes the underlying failure rate on the day of the gate."""
    trackers: Trackers | None = None

    @cached_property
    def backlog(self) -> BacklogPaths:
        return tracked_backlog(self.history, self.simulation.paths[:, : self.backlog_steps], self.seed, self.trackers)

    @cached_property
    def rates(self) -> np.ndarray:
        """The underlying failure rate, as paths by steps."""
        means = np.maximum(self.simulation.means, 1e-12)
        return means if self.history.kind == "counts" else 1 / means

    @cached_property
    def failure_times(self) -> np.ndarray:
        """The times of the coming failures of a history of intervals, as paths by failures."""
        return self.simulation.paths.cumsum(axis=1)


def failures_by(totals: TotalPaths, time: float) -> np.ndarray:
    """Count the failures on each path from the end of the whole periods, or of the log, until `time`."""
    history = totals.history
    simulation = totals.simulation
    if history.kind == "counts":
        counts, shares = unseen_failures(history, simulation, time)
        return np.asarray(np.rint(counts @ shares) + (history.partial_period.count if history.partial_period else 0))
    times = totals.failure_times
    # A path that ends too soon goes on at its last rate.
    beyond = np.maximum(time - times[:, -1], 0) * totals.rates[:, -1]
    return np.asarray((times <= time).sum(axis=1) + np.rint(beyond))


def unseen_failures(history: FailureHistory, simulation: Simulation, time: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's failures that haven't been seen yet, and the share of that part which lies before `time`."""
    starts = np.arange(math.ceil(time), dtype=float)
    counts = simulation.paths[:, : len(starts)].copy()
    ends = starts + 1
    if history.partial_period:
        counts[:, 0] = counts[:, 0] - history.partial_period.count
        starts[0] = history.elapsed
    return counts, np.clip((time - starts) / (ends - starts), 0, 1)
