"""The simulations of one forecast's defects, which all its questions share."""

from dataclasses import dataclass, field

import numpy as np

from relmodels.core.limits import MOST_UNASKED_DEFECTS
from relmodels.forecasting.backlog.paths import BacklogPaths, still_to_come
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.defects.sizes import refuse_too_many
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.ending.tracker import has_an_ending, simulated_tracker
from relmodels.series.defect_log import DefectLog, log_behind
from relmodels.series.history import FailureHistory


@dataclass(eq=False)
class Trackers:
    """The first simulation that was asked for, which serves most questions, and the longest, which continues it.

    A longer simulation begins as a shorter one does, so it makes no difference which of them answers.
    """

    log: DefectLog
    history: FailureHistory
    seed: int
    _kept: tuple[SimulatedTracker, ...] = field(default=(), init=False)

    @classmethod
    def of(cls, history: FailureHistory, seed: int) -> "Trackers | None":
        log = log_behind(history)
        return None if log is None else cls(log, history, seed)

    def reaching(self, steps: int) -> SimulatedTracker | None:
        """The shortest simulation that has so many steps, if one is kept."""
        return next((each for each in self._kept if each.new.shape[1] >= steps), None)

    def on(self, new: np.ndarray) -> SimulatedTracker:
        """A simulation that begins with these paths of new defects. One that has too many to follow is refused."""
        kept = self._kept
        steps = new.shape[1]
        if (found := self.reaching(steps)) and np.array_equal(found.new[:, :steps], new):
            return found
        open_now = self.history.reports.open_now if self.history.reports else 0
        refuse_too_many(self.log.name, open_now, still_to_come(self.history, new).sum(axis=1).mean())
        tracker = simulated_tracker(self.log, self.history, new, self.seed, kept[0] if kept else None)
        if found is None:
            self._kept = (*kept[:1], tracker)
        return tracker


def tracked_backlog(
    history: FailureHistory, new: np.ndarray, seed: int, trackers: Trackers | None = None
) -> BacklogPaths:
    """The backlog that the source will show on each path of new defects. Too many defects to follow get no ending."""
    log = log_behind(history) if history.source.release else None
    open_now = history.reports.open_now if history.reports else 0
    if log is None or not has_an_ending(log) or open_now + new.sum(axis=1).mean() > MOST_UNASKED_DEFECTS:
        return simulate_backlog(history, new, seed)
    tracker = (trackers or Trackers(log, history, seed)).on(new)
    futures = tracker.tracked
    ends = tracker.timeline.ends[: new.shape[1]]
    flows = tracker.flows(futures, (), ends)
    old = np.column_stack([np.count_nonzero(futures.stock_closed > end, axis=1) for end in ends.tolist()])
    return BacklogPaths(flows.open[0].astype(float), old.astype(float), flows.new[0])
