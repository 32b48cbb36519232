"""The values that criteria limit, read from the sample paths of a whole series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.outlook import open_at
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.criteria import DAYS, UNIT_DAYS, Criterion
from relmodels.models.base import Simulation


@dataclass(frozen=True, eq=False)
class TotalPaths:
    """The sample paths of a series' total.

    Every kind of history has them, but they know no groups or single defects.
    """

    history: FailureHistory
    simulation: Simulation
    seed: int
    backlog_steps: int

    @cached_property
    def backlog(self) -> BacklogPaths:
        return simulate_backlog(self.history, self.simulation.paths[:, : self.backlog_steps], self.seed)

    @cached_property
    def rates(self) -> np.ndarray:
        """The underlying failure rate, as paths by steps."""
        means = np.maximum(self.simulation.means, 1e-12)
        return means if self.history.kind == "counts" else 1 / means

    @cached_property
    def failure_times(self) -> np.ndarray:
        """The times of the coming failures of a history of intervals, as paths by failures."""
        return self.simulation.paths.cumsum(axis=1)

    def figure(self, criterion: Criterion, time: float) -> np.ndarray:
        """Return each path's value, at this time, of the count or rate that the criterion limits."""
        history, paths = self.history, self.simulation.paths
        if criterion.measure == "open":
            return open_at(history, self.backlog, time)
        if criterion.measure == "new":  # Counts can't be split within a period, so the spans end where it ends.
            return self._worst_span(criterion, paths[:, : math.ceil(time)])
        steps = np.ceil(time) - 1 if history.kind == "counts" else (self.failure_times < time).sum(axis=1)
        return np.asarray(self.rates[np.arange(len(paths)), np.clip(steps, 0, paths.shape[1] - 1).astype(int)])

    def figure_now(self, criterion: Criterion) -> float:
        if criterion.measure == "new":
            return float(self._worst_span(criterion, np.empty((1, 0)))[0])
        return float(np.median(self.figure(criterion, self.history.elapsed)))

    def _worst_span(self, criterion: Criterion, coming: np.ndarray) -> np.ndarray:
        periods = max(1, round(criterion.span_days / UNIT_DAYS[self.history.period or "week"]))
        wanted = periods * criterion.spans
        seen = np.pad(self.history.values, (wanted, 0))[-wanted:]
        counts = np.hstack([np.tile(seen, (len(coming), 1)), coming])[:, -wanted:]
        return np.asarray(counts.reshape(len(counts), criterion.spans, periods).sum(axis=2).max(axis=1))


def limit_of(history: FailureHistory, criterion: Criterion) -> float:
    """Convert a criterion's limit to the history's unit, and refuse a named period that the history can't count."""
    if criterion.per is None:
        return criterion.limit
    if history.period is None:
        raise InputError(
            f"The target is per {criterion.per}, but {history.name} has no dates. Give it as a plain number."
        )
    if criterion.measure == "rate":
        return criterion.limit * DAYS[history.period] / DAYS[criterion.per]
    if history.defect_log is None and criterion.span_days % UNIT_DAYS[history.period]:
        raise InputError(
            f"The target {quoted(criterion.text)} counts by the {criterion.per}, but {history.name} is counted by the "
            f"{history.period}. Write it like 'new=2/{history.period} for 2 {history.period}s'."
        )
    return criterion.limit
