"""A tracker's simulation, and the counts of any slice of its log."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import pairwise, product
from typing import Self

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.defects.futures import Flows, Futures, count_flows
from relmodels.forecasting.defects.simulation import simulate_defects
from relmodels.forecasting.defects.stretches import FOREVER, Batch, Stretch, batches, flows_in
from relmodels.forecasting.defects.timeline import Timeline
from relmodels.series.defect_dates import STILL_OPEN
from relmodels.series.defect_log import DefectLog
from relmodels.series.filters.evaluation import passing, resolved
from relmodels.series.filters.matching import quantity_of
from relmodels.series.filters.terms import (
    ORDERS,
    Age,
    Compares,
    Filter,
    Test,
    tests_in,
    truth_of,
    turning_ages,
    turning_point,
)
from relmodels.series.history import FailureHistory

_MOST_CACHED_FILTERS = 50


@dataclass(frozen=True, eq=False)
class SimulatedTracker:
    """The simulated defects of a tracker, and the rows of its log that a filter picks."""

    log: DefectLog
    history: FailureHistory
    new: np.ndarray
    """The forecast's paths of new defects."""
    seed: int
    shorter: "SimulatedTracker | None" = field(default=None, kw_only=True)
    """The simulation that this one continues, if any."""
    _stretches: dict[Filter, list[Stretch]] = field(default_factory=dict)
    """A cache of the filters in recent use, since they are asked for again and again."""
    learned: dict[object, np.ndarray] = field(default_factory=dict, init=False)
    """A cache of what each criterion has learned from this simulation."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.history, self.new.shape[1])

    @property
    def first_timeline(self) -> Timeline:
        """The days of the simulation before it was continued. What is learned from them is the same at any length."""
        return (self.shorter or self).timeline

    @cached_property
    def futures(self) -> Futures:
        log, history = self._with_closings
        shorter = (self.shorter._backlog, self.shorter.futures) if self.shorter else None
        return simulate_defects(log, history, self._backlog, self.seed, shorter=shorter)

    @cached_property
    def _backlog(self) -> BacklogPaths:
        _, history = self._with_closings
        return simulate_backlog(history, self.new, self.seed)

    @cached_property
    def _with_closings(self) -> tuple[DefectLog, FailureHistory]:
        """Without closing dates only new defects are asked about, so each is taken as closed at once."""
        log = self.log
        if self.history.reports is not None:
            return log, self.history
        log = replace(log, events=log.events.assign(closed=log.events["created"]), why_no_backlog=None)
        return log, replace(self.history, reports=log.history.reports)

    @cached_property
    def tracked(self) -> Futures:
        """The futures without any what-if, as the tracker will show them."""
        return self.as_tracked(self.futures)

    def due_on(self, day: date | None) -> Self:
        """The simulation if the work is due on this day. Only that of a release depends on it."""
        return self

    def without_moves(self) -> Self:
        """The simulation without the defects that are moved in from other releases."""
        return self

    def as_tracked(self, futures: Futures) -> Futures:
        """These futures as the tracker will show them, where a defect that is moved out counts as closed."""
        return futures

    @cached_property
    def filed(self) -> np.ndarray:
        """The day on which each row of the log was filed, of which today is day 0."""
        return self.log.days_opened - self.today

    def rows_where(self, terms: Filter, day: int | None = None) -> np.ndarray:
        """Whether each row of the log passes a filter with the age that it has on this day, or else at any age."""
        picked = np.zeros(len(self.log), bool)
        for each in self.stretches(terms):
            is_of_age = day is None or (day - self.filed >= each.ages.start) & (day - self.filed < each.ages.stop)
            picked |= each.old_rows & each.has_filed(self.filed) & is_of_age
        return picked

    def fixed_rows(self, terms: Filter) -> np.ndarray | None:
        """The rows that a filter picks, with all their copies at all times, or None if it depends on time."""
        first, *others = self.stretches(terms)
        return None if others or not np.array_equal(first.old_rows, first.new_rows) else first.old_rows

    def flows(self, futures: Futures, terms: Filter, ends: np.ndarray, groups: np.ndarray | None = None) -> Flows:
        """Count a filter's defects in the spans that end on `ends`. `groups` has each row's group, numbered from 0."""
        groups = np.zeros(len(self.log), np.int64) if groups is None else groups
        count = int(groups.max(initial=0)) + 1
        if (rows := self.fixed_rows(terms)) is not None:
            return count_flows(futures, np.where(rows, groups, -1), count, ends)
        return flows_in(futures, self.filed, self.stretches(terms), groups, count, ends)

    def defects(self, futures: Futures, terms: Filter) -> Iterator[Batch]:
        """The simulated defects that a filter picks, both those open today and the new ones."""
        return batches(futures, self.filed, self.stretches(terms))

    def stretches(self, terms: Filter) -> list[Stretch]:
        if (stretches := self._stretches.get(terms)) is None:
            if len(self._stretches) >= _MOST_CACHED_FILTERS:
                self._stretches.clear()
            self._stretches[terms] = stretches = self._cut(resolved(self.log.rows.table, terms))
        return stretches

    def _cut(self, terms: Filter) -> list[Stretch]:
        table = self.log.while_open
        assert self.history.as_of is not None
        days: dict[Test, int] = {}
        for test in tests_in(terms):
            if isinstance(test, Compares) and isinstance(bound := quantity_of(table, test), date):
                days[test] = (bound - self.history.as_of).days
        on_filing = {test for test in days if isinstance(test, Compares) and table.roles.get(test.column) == "created"}
        on_cells = {
            test: passing(table, test)
            for test in tests_in(terms)
            if not isinstance(test, Age) and test not in on_filing
        }

        def truth(filed: int, age: int, is_copy: bool, test: Test) -> np.ndarray | bool:
            if isinstance(test, Age):
                return ORDERS[test.sign](age, test.days) != test.negated
            if isinstance(test, Compares) and test in on_filing:
                return ORDERS[test.sign](filed, days[test]) != test.negated
            # The other dates of a defect that is yet to be filed are unknown, so it is counted.
            return True if is_copy and test in days else on_cells[test]

        turning_days = {turning_point(test.sign, days[test]) for test in on_filing if isinstance(test, Compares)}
        spans = [range(*ends) for ends in pairwise([-FOREVER, *sorted(turning_days), FOREVER])]
        ages = [range(*ends) for ends in pairwise([*turning_ages(terms), FOREVER])]
        everything = np.ones(len(table), bool)
        stretches = []
        for filed, aged in product(spans, ages):
            old, new = (
                truth_of(terms, partial(truth, filed.start, aged.start, each), everything) for each in (False, True)
            )
            stretches.append(Stretch(filed, aged, old, new))
        return stretches

    def seen_of_first_step(self, rows: np.ndarray) -> tuple[int, int]:
        """How many of these rows have been filed, and how many closed, so far in the partial period."""
        log = self.log
        first = self.history.days_before(len(self.history))
        new = rows & log.is_defect & (log.days_opened >= first)
        closed = (new | rows & (log.days_opened < first)) & (log.days_closed >= first) & (log.days_closed != STILL_OPEN)
        return int(new.sum()), int(closed.sum())

    @property
    def today(self) -> int:
        """Day 0 of the simulation, counted from the start of the history as the log's days are."""
        return self.history.days_seen - 1

    def were_open(self, terms: Filter, days: np.ndarray) -> np.ndarray:
        """How many of a filter's defects the log shows as open at the end of each of these days. Today is day 0."""
        counts = np.zeros(len(days), np.int64)
        for each in self.stretches(terms):
            rows = each.old_rows & each.has_filed(self.filed)
            enters = self.filed[rows] + each.ages.start
            leaves = np.clip(self.log.days_closed[rows] - self.today, enters, self.filed[rows] + each.ages.stop)
            counts += np.searchsorted(np.sort(enters), days, "right") - np.searchsorted(np.sort(leaves), days, "right")
        return counts

    def were_filed(self, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        """How many of these rows the log shows as new defects up to each of these days, of which today is day 0."""
        filed = np.sort(self.log.days_opened[rows & self.log.is_defect])
        return np.searchsorted(filed, self.today + days, "right")
