"""A tracker's simulation as it is, before any what-if, and the counts of any of its slices."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from relmodels.core.conditions import Condition
from relmodels.core.defect_dates import STILL_OPEN
from relmodels.core.defect_log import DefectLog
from relmodels.core.filters import distinct_cells, satisfying
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_CRITERIA
from relmodels.core.text_table import TextTable
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.defects.futures import Futures, count_flows
from relmodels.forecasting.defects.simulation import simulate_defects
from relmodels.forecasting.defects.timeline import Timeline


@dataclass(frozen=True, eq=False)
class SimulatedTracker:
    """The simulated defects of a tracker before any what-if, with methods that count them for a filter or criterion."""

    log: DefectLog
    history: FailureHistory
    new: np.ndarray
    """The forecast's paths of new defects."""
    seed: int
    _distinct: dict[str, tuple[TextTable, np.ndarray]] = field(default_factory=dict)
    """The distinct cells of each column that a filter has named."""
    _chances: dict[tuple[Criterion, int], float] = field(default_factory=dict)
    _rows: dict[str, np.ndarray] = field(default_factory=dict)
    """A cache of the rows that match recently used conditions, since each replay asks for them again."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.history, self.new.shape[1])

    @cached_property
    def futures(self) -> Futures:
        log, history = self.log, self.history
        if history.reports is None:  # Only new defects are asked about then, so each is taken as closed at once.
            log = replace(log, events=log.events.assign(closed=log.events["created"]), why_no_backlog=None)
            history = replace(history, reports=log.history.reports)
        return simulate_defects(log, history, simulate_backlog(history, self.new, self.seed), self.seed)

    def rows_where(self, conditions: Iterable[str]) -> np.ndarray:
        """Whether each row of the log satisfies every condition."""
        return reduce(np.logical_and, map(self._rows_of, conditions), np.ones(len(self.log), bool))

    def _rows_of(self, text: str) -> np.ndarray:
        if text not in self._rows:
            condition, table = Condition.parse(text), self.log.while_open
            column = table.named(condition.column, "a filter")
            if column not in self._distinct:
                self._distinct[column] = distinct_cells(table, column)
            cells, places = self._distinct[column]
            if len(self._rows) >= MOST_CRITERIA:
                self._rows.clear()
            self._rows[text] = satisfying(cells, replace(condition, column=column))[places]
        return self._rows[text]

    def seen_of_first_step(self, rows: np.ndarray) -> tuple[int, int]:
        """How many of these rows have been filed, and how many closed, so far in the partial period."""
        log, first = self.log, self.history.days_before(len(self.history))
        new = rows & log.is_defect & (log.days_opened >= first)
        closed = (new | rows & (log.days_opened < first)) & (log.days_closed >= first) & (log.days_closed != STILL_OPEN)
        return int(new.sum()), int(closed.sum())

    def past_counts(self, criterion: Criterion, days: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The figure that a criterion limits, as the log shows it on these days, of which today is day 0."""
        rows = self.rows_where(criterion.where) if rows is None else rows
        if criterion.measure == "new":
            return np.asarray(np.diff(self._filed_by(rows, _span_edges(criterion, days)), axis=1).max(axis=1))
        opened, closed = (np.sort(each[rows]) for each in (self.log.days_opened, self.log.days_closed))
        days = days + self.history.days_seen - 1
        return np.asarray(np.searchsorted(opened, days, "right") - np.searchsorted(closed, days, "right"))

    def counts_for(
        self, criterion: Criterion, futures: Futures, days: np.ndarray, seen: np.ndarray | None = None
    ) -> np.ndarray:
        """The count that a criterion limits, as paths by days: the open defects, or the new ones in the worst span.

        `seen` are the rows of the log that count as filed already. By default they are the criterion's own.
        """
        rows = self.rows_where(criterion.where)
        wanted = days if criterion.measure == "open" else _span_edges(criterion, days)
        ends, places = np.unique(wanted, return_inverse=True)
        flows, places = count_flows(futures, rows - 1, 1, ends), places.reshape(wanted.shape)
        if criterion.measure == "open":
            return np.asarray(flows.open[0][:, places])
        filed = self._filed_by(rows if seen is None else seen, ends) + flows.new[0].cumsum(axis=1)
        return np.asarray(reduce(np.maximum, (filed[:, end] - filed[:, start] for start, end in pairwise(places.T))))

    def group_counts(
        self, criterion: Criterion, futures: Futures, day: int, groups: np.ndarray, count: int
    ) -> np.ndarray:
        """The defects that a criterion counts on `day`, as groups by paths.

        New defects are summed over all its spans.
        """
        groups = np.where(self.rows_where(criterion.where), groups, -1)
        if criterion.measure == "open":
            return np.asarray(count_flows(futures, groups, count, np.array([day])).open[..., 0])
        start = day - criterion.span_days * criterion.spans
        seen = self.log.is_defect & (groups >= 0) & (self.log.days_opened - (self.history.days_seen - 1) > start)
        coming = count_flows(futures, groups, count, np.array([start, day])).new[..., 1]
        return np.asarray(np.bincount(groups[seen], minlength=count)[:, None] + coming)

    def plain_chance(self, criterion: Criterion, day: int) -> float:
        """The chance that a criterion holds on that day without any what-if."""
        if (criterion, day) not in self._chances:
            counts = self.counts_for(criterion, self.futures, np.array([day]))
            self._chances[criterion, day] = float(np.mean(counts <= criterion.limit))
        return self._chances[criterion, day]

    def _filed_by(self, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        filed = np.sort(self.log.days_opened[rows & self.log.is_defect]) - (self.history.days_seen - 1)
        return np.searchsorted(filed, days, "right")


def _span_edges(criterion: Criterion, days: np.ndarray) -> np.ndarray:
    """The last day before each of the criterion's spans, and then the day itself, with a row for each of `days`."""
    return np.asarray(days[:, None] - criterion.span_days * np.arange(criterion.spans, -1, -1))
