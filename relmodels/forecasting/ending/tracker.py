"""The simulation of a release's defects, with its ending."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.defects.timeline import Timeline
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.ending import edits
from relmodels.forecasting.ending.earlier import EarlierEnding, earlier_endings
from relmodels.forecasting.ending.habits import Habits, learn_habits
from relmodels.forecasting.ending.paths import EndingPaths, draw_endings
from relmodels.forecasting.ending.prior import PRIOR, PUSH_DAYS, Prior
from relmodels.forecasting.ending.signs import Signs, signs_of
from relmodels.series.defect_log import DefectLog
from relmodels.series.history import FailureHistory
from relmodels.series.releases import is_of_a_coming_release


@dataclass(frozen=True, eq=False)
class Ending:
    """What is learned and drawn of a release's ending. None of it depends on the release's date."""

    own_pace: SimulatedTracker
    """The simulation of the release from its own past alone."""
    prior: Prior = PRIOR

    @cached_property
    def earlier(self) -> list[EarlierEnding]:
        return earlier_endings(self.own_pace.log)

    @cached_property
    def signs(self) -> Signs:
        return signs_of(self.own_pace.log, self.earlier)

    @cached_property
    def habits(self) -> Habits:
        return learn_habits(self.signs, self.earlier, self.prior)

    @cached_property
    def paths(self) -> EndingPaths:
        return draw_endings(self.habits, self.prior, len(self.own_pace.new), self.own_pace.seed)

    @cached_property
    def with_moves_in(self) -> Futures:
        """The futures before any last push."""
        own = self.own_pace
        rows = np.arange(len(own.log))
        futures = edits.with_arrivals(own.futures, self.paths.in_rate, own.timeline.work, rows, own.seed)
        return self._with_more_fixes(futures)

    @cached_property
    def without_moves_in(self) -> Futures:
        return self._with_more_fixes(self.own_pace.futures)

    @cached_property
    def leads_with_moves_in(self) -> Futures:
        return edits.push_leads(self.with_moves_in, self.paths.pushed_share, PUSH_DAYS, self.own_pace.seed)

    @cached_property
    def leads_without_moves_in(self) -> Futures:
        return edits.push_leads(self.without_moves_in, self.paths.pushed_share, PUSH_DAYS, self.own_pace.seed)

    def _with_more_fixes(self, futures: Futures) -> Futures:
        own = self.own_pace
        return edits.leaving_steadily(futures, self.paths.fix_rate, own.timeline.work, own.seed, "more fixes")


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedRelease(SimulatedTracker):
    """The simulated defects of a release. In its `futures`, a defect leaves only by being closed."""

    ending: Ending
    due: date | None
    """The day on which the release is due. With none, or one that has passed, there is no last push and no sweep."""
    takes_in: bool = True
    _variants: dict[tuple[date | None, bool], Self] = field(default_factory=dict)

    @cached_property
    def timeline(self) -> Timeline:
        return self.ending.own_pace.timeline

    @cached_property
    def futures(self) -> Futures:
        futures = self.ending.with_moves_in if self.takes_in else self.ending.without_moves_in
        if self._ship_days is None:
            return futures
        return edits.pushed(futures, self._leads, self._ship_days)

    @property
    def first_timeline(self) -> Timeline:
        return self.ending.own_pace.first_timeline

    @property
    def _leads(self) -> Futures:
        return self.ending.leads_with_moves_in if self.takes_in else self.ending.leads_without_moves_in

    def due_on(self, day: date | None) -> Self:
        return self._variant(day, self.takes_in)

    def without_moves(self) -> Self:
        return self._variant(self.due, takes_in=False)

    def as_tracked(self, futures: Futures) -> Futures:
        paths = self.ending.paths
        futures = edits.leaving_steadily(futures, paths.out_rate, self.timeline.work, self.seed, "moves out")
        if self._ship_days is None:
            return futures
        return edits.swept(futures, paths.swept_share, self._ship_days + paths.sweep_delay, self.seed)

    @cached_property
    def _ship_days(self) -> np.ndarray | None:
        if self.due is None or self.due < self.timeline.today:
            return None
        return np.asarray(self.timeline.day_of(self.due) + self.ending.paths.slip_days)

    def _variant(self, due: date | None, takes_in: bool) -> Self:
        """The release with another date, or without moves. The last one is kept, since replays ask for it again."""
        if (due, takes_in) == (self.due, self.takes_in):
            return self
        if (variant := self._variants.get((due, takes_in))) is None:
            variant = replace(self, due=due, takes_in=takes_in, _variants={})
            self._variants.clear()
            self._variants[due, takes_in] = variant
        return variant


def has_an_ending(log: DefectLog | None) -> bool:
    """Whether a log is of a release that has yet to ship, and has the defects and closing dates to forecast its end."""
    return log is not None and len(log) > 0 and log.why_no_backlog is None and is_of_a_coming_release(log)


def simulated_tracker(
    log: DefectLog, history: FailureHistory, new: np.ndarray, seed: int, shorter: SimulatedTracker | None = None
) -> SimulatedTracker:
    """The simulation of a log's defects on these paths of new ones, with an ending if it has one."""
    if isinstance(shorter, SimulatedRelease):
        shorter = shorter.ending.own_pace
    own_pace = SimulatedTracker(log, history, new, seed, shorter=shorter)
    if log.release is None or not has_an_ending(log):
        return own_pace
    return SimulatedRelease(log, history, new, seed, ending=Ending(own_pace), due=log.release.day)
